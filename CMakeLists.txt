# Builds the C library inside another CMake project, through FetchContent or add_subdirectory:
#
#     target_link_libraries(app PRIVATE nmfvar::nmfvar)   # static; nmfvar::shared is the other
#
# `make install` installs a package with the same two targets. docs/installing.md has the details,
# and docs/chips.md those of cross-compiling.

cmake_minimum_required(VERSION 3.18)

file(STRINGS Cargo.toml version REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
file(STRINGS mk/library.mk soversion REGEX "^SOVERSION := ")
string(REGEX MATCH "[0-9]+" soversion "${soversion}")
project(nmfvar VERSION ${version} LANGUAGES C)

# A cache entry, unless the parent project has set the variable: set(CACHE) would discard that.
macro(nmfvar_setting name default type help)
  if(NOT DEFINED ${name})
    set(${name} "${default}" CACHE ${type} "${help}")
  endif()
endmacro()
nmfvar_setting(NMFVAR_RUST_TARGET "" STRING "Rust's name for the target; empty asks the C compiler")
nmfvar_setting(NMFVAR_RUST_CPU "" STRING "Rust's name for the core, which implies its float unit")
nmfvar_setting(NMFVAR_OPTIONS_FROM "" STRING "A target whose compile options name the chip")
nmfvar_setting(NMFVAR_PROFILE "" STRING "capi for speed, firmware for size, or dev to debug")
set(NMFVAR_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
find_program(NMFVAR_CARGO cargo PATHS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" REQUIRED
             NO_CMAKE_FIND_ROOT_PATH)

set(target "${NMFVAR_RUST_TARGET}")
set(cpu "")
set(profile capi)
if(CMAKE_CROSSCOMPILING AND NOT target)
  include(cmake/RustTarget.cmake)
  nmfvar_choose_target(target cpu)
  if(target MATCHES "-none")
    set(profile firmware)
  endif()
endif()
if(NMFVAR_RUST_CPU)
  set(cpu "${NMFVAR_RUST_CPU}")
endif()
if(NMFVAR_PROFILE)
  set(profile "${NMFVAR_PROFILE}")
endif()

set(linker "${CMAKE_LINKER}")
set(cargo "${NMFVAR_CARGO}")
set(cargo_dir "${NMFVAR_CARGO_TARGET_DIR}")
if(target)
  string(JOIN " " choice ${target} ${cpu})
  message(STATUS "nmfvar: building for ${choice}, with the profile ${profile}")
  # Cargo names its result after the target alone, so a core has a folder of its own.
  string(JOIN "/" cargo_dir "${cargo_dir}" ${cpu})
  set(cargo "${CMAKE_COMMAND}" -E env "CARGO=${NMFVAR_CARGO}" "CROSS_CPU=${cpu}" CROSS_LIBRARY=core
            "${PROJECT_SOURCE_DIR}/scripts/cross-cargo" "${target}")
  # Unlike the compiler, the linker is not told the chip by the project's flags.
  if(target MATCHES "^riscv(32|64)")
    string(APPEND linker " -m elf${CMAKE_MATCH_1}lriscv")
  elseif(target MATCHES "^armeb")
    string(APPEND linker " -EB")
  elseif(target MATCHES "^i686-.*-linux")
    string(APPEND linker " -m elf_i386")
  endif()
elseif(cpu)
  message(FATAL_ERROR "nmfvar: NMFVAR_RUST_CPU is for another target. Set NMFVAR_RUST_TARGET too.")
endif()

string(REGEX REPLACE "^dev$" debug profile_dir "${profile}")
get_filename_component(raw "${cargo_dir}/${target}/${profile_dir}/libnmfvar_capi.a" ABSOLUTE)
set(archive "${PROJECT_BINARY_DIR}/libnmfvar.a")
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.rs capi/src/*.rs)
add_custom_command(
  OUTPUT "${archive}"
  COMMAND ${cargo} rustc -p nmfvar-capi --locked --no-default-features --crate-type staticlib
          --profile ${profile} --target-dir "${cargo_dir}"
  COMMAND "${CMAKE_COMMAND}" -E env "LD=${linker}" "NM=${CMAKE_NM}" "OBJCOPY=${CMAKE_OBJCOPY}"
          "AR=${CMAKE_AR}" "${PROJECT_SOURCE_DIR}/scripts/seal-archive" "${raw}" "${archive}"
  DEPENDS ${sources} Cargo.toml Cargo.lock capi/Cargo.toml scripts/seal-archive scripts/cross-cargo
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
