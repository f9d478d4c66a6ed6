# Builds the C library inside another CMake project, through FetchContent or add_subdirectory:
#
#     target_link_libraries(app PRIVATE nmfvar::nmfvar)   # static; nmfvar::shared is the other
#
# `make install` installs a package with the same two targets. docs/installing.md has the details.

cmake_minimum_required(VERSION 3.18)

file(STRINGS Cargo.toml version REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
file(STRINGS mk/library.mk soversion REGEX "^SOVERSION := ")
string(REGEX MATCH "[0-9]+" soversion "${soversion}")
project(nmfvar VERSION ${version} LANGUAGES C)

set(NMFVAR_RUST_TARGET "" CACHE STRING "Rust's name for the target, when cross-compiling")
set(NMFVAR_PROFILE capi CACHE STRING "capi for speed, or firmware for size")
set(NMFVAR_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
find_program(NMFVAR_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" REQUIRED
             NO_CMAKE_FIND_ROOT_PATH)

set(linker "${CMAKE_LINKER}")
if(NMFVAR_RUST_TARGET)
  set(cargo "${CMAKE_COMMAND}" -E env "CARGO=${NMFVAR_CARGO}"
            "CROSS_TARGET_DIR=${NMFVAR_CARGO_TARGET_DIR}"
            "${PROJECT_SOURCE_DIR}/scripts/cross-cargo" "${NMFVAR_RUST_TARGET}")
  if(NMFVAR_RUST_TARGET MATCHES "^riscv32")
    string(APPEND linker " -m elf32lriscv")
  endif()
elseif(CMAKE_CROSSCOMPILING)
  message(FATAL_ERROR "nmfvar: set NMFVAR_RUST_TARGET, for instance to thumbv7em-none-eabihf")
else()
  set(cargo "${NMFVAR_CARGO}")
endif()

set(raw "${NMFVAR_CARGO_TARGET_DIR}/${NMFVAR_RUST_TARGET}/${NMFVAR_PROFILE}/libnmfvar_capi.a")
get_filename_component(raw "${raw}" ABSOLUTE)
set(archive "${PROJECT_BINARY_DIR}/libnmfvar.a")
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.rs capi/src/*.rs)
add_custom_command(
  OUTPUT "${archive}"
  COMMAND ${cargo} rustc -p nmfvar-capi --locked --no-default-features --crate-type staticlib
          --profile ${NMFVAR_PROFILE} --target-dir "${NMFVAR_CARGO_TARGET_DIR}"
  COMMAND "${CMAKE_COMMAND}" -E env "LD=${linker}" "NM=${CMAKE_NM}" "OBJCOPY=${CMAKE_OBJCOPY}"
          "AR=${CMAKE_AR}" "${PROJECT_SOURCE_DIR}/scripts/seal-archive" "${raw}" "${archive}"
  DEPENDS ${sources} Cargo.toml Cargo.lock capi/Cargo.toml scripts/seal-archive
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Building nmfvar with cargo"
  USES_TERMINAL VERBATIM)
add_custom_target(nmfvar_archive DEPENDS "${archive}")

add_library(nmfvar::nmfvar STATIC IMPORTED GLOBAL)
add_dependencies(nmfvar::nmfvar nmfvar_archive)
set_target_properties(nmfvar::nmfvar PROPERTIES
  IMPORTED_LOCATION "${archive}"
  INTERFACE_INCLUDE_DIRECTORIES "${PROJECT_SOURCE_DIR}/include")

get_property(can_share GLOBAL PROPERTY TARGET_SUPPORTS_SHARED_LIBS)
if(can_share)
  # CMake wants a source, but all the code is in the archive.
  file(GENERATE OUTPUT "${PROJECT_BINARY_DIR}/empty.c" CONTENT "#include \"nmfvar.h\"\n")
  add_library(nmfvar_shared SHARED EXCLUDE_FROM_ALL "${PROJECT_BINARY_DIR}/empty.c")
  add_library(nmfvar::shared ALIAS nmfvar_shared)
  target_include_directories(nmfvar_shared PUBLIC "${PROJECT_SOURCE_DIR}/include")
  set_target_properties(nmfvar_shared PROPERTIES
    OUTPUT_NAME nmfvar VERSION ${version} SOVERSION ${soversion})
  if(APPLE)
    target_link_libraries(nmfvar_shared PRIVATE -Wl,-force_load nmfvar::nmfvar)
  else()
    target_link_libraries(nmfvar_shared PRIVATE
      -Wl,--whole-archive nmfvar::nmfvar -Wl,--no-whole-archive)
  endif()
endif()
