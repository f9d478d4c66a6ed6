# A firmware project that is only configured. STYLE says how it hands CHIP_FLAGS to the compiler.
# Each SDK's style is a small imitation of what its own CMake files do.

cmake_minimum_required(VERSION 3.18)

separate_arguments(options UNIX_COMMAND "${CHIP_FLAGS}")
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER_FORCED TRUE)
if(STYLE STREQUAL "pico")
  set(CMAKE_C_FLAGS_INIT " ${CHIP_FLAGS}")
endif()

project(firmware LANGUAGES C)

# Options that must not reach the question: another language's, another tool's, and a header that
# is not there yet.
set(noise "$<$<COMPILE_LANGUAGE:ASM>:-mcpu=cortex-a5;-mabi=lp64>"
          "SHELL:-Xassembler -mimplicit-it=thumb"
          "SHELL:$<$<COMPILE_LANGUAGE:C>:$<TARGET_PROPERTY:compiler,imacros> generated.h>")
add_custom_target(compiler)
set_property(TARGET compiler PROPERTY imacros -imacros)

if(STYLE STREQUAL "flags")
  set(CMAKE_C_FLAGS "${CHIP_FLAGS}")
elseif(STYLE STREQUAL "build_type")
  set(CMAKE_BUILD_TYPE MinSizeRel)
  set(CMAKE_C_FLAGS_MINSIZEREL "${CHIP_FLAGS}")
elseif(STYLE STREQUAL "directory")
  add_compile_options(${options} ${noise})
elseif(STYLE STREQUAL "expressions")
  set(CMAKE_BUILD_TYPE Debug)
  add_compile_options("$<$<AND:$<COMPILE_LANGUAGE:C,CXX>,$<CONFIG:Debug>>:SHELL:${CHIP_FLAGS}>"
                      "$<$<NOT:$<C_COMPILER_ID:GNU>>:-mnonsense>" "$<$<BOOL:OFF>:-mnonsense>")
elseif(STYLE STREQUAL "zephyr")
  add_library(zephyr_interface INTERFACE)
  target_compile_options(zephyr_interface INTERFACE ${options} ${noise})
elseif(STYLE STREQUAL "idf_response_file")
  string(REPLACE " " "\n" lines "${CHIP_FLAGS}")
  file(WRITE "${PROJECT_BINARY_DIR}/tool chain/cflags" "${lines}\n")
  set(CMAKE_C_FLAGS "@\"${PROJECT_BINARY_DIR}/tool chain/cflags\" ")
elseif(STYLE STREQUAL "idf_properties")
  add_custom_target(build_properties)
  set_property(TARGET build_properties PROPERTY C_COMPILE_OPTIONS ${options})
  function(idf_build_get_property result property)
    get_property(value TARGET build_properties PROPERTY ${property})
    set(${result} ${value} PARENT_SCOPE)
  endfunction()
elseif(STYLE STREQUAL "idf_component")
  add_custom_target(build_properties)
  set_property(TARGET build_properties PROPERTY COMPILE_OPTIONS ${options})
  add_compile_options("$<TARGET_PROPERTY:build_properties,COMPILE_OPTIONS>")
elseif(STYLE STREQUAL "target")
  add_library(chip INTERFACE)
  target_compile_options(chip INTERFACE ${options})
  add_executable(app "${NMFVAR}/c_examples/minimal.c")
  target_link_libraries(app PRIVATE chip)
  set(NMFVAR_OPTIONS_FROM app)
endif()

add_subdirectory("${NMFVAR}" nmfvar)
