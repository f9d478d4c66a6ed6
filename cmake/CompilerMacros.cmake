# Asks the C compiler which chip it compiles for, by way of the macros that it predefines.

# Evaluates the generator expressions in a list of options, innermost first. CMake itself does so
# only after configuring. An expression of a kind not listed here counts as empty, or false.
function(nmfvar_evaluate result text)
  while(text MATCHES "\\$<([^<>:]*):?([^<>]*)>")
    set(whole "${CMAKE_MATCH_0}")
    set(kind "${CMAKE_MATCH_1}")
    set(argument "${CMAKE_MATCH_2}")
    string(TOUPPER "${argument}" names)
    string(REPLACE "," ";" names "${names}")
    string(TOUPPER "${CMAKE_BUILD_TYPE}" config)
    string(TOUPPER "${CMAKE_C_COMPILER_ID}" compiler)

    set(value "")
    if(kind MATCHES "^(1|BUILD_INTERFACE)$")
      set(value "${argument}")
    elseif(kind STREQUAL "TARGET_PROPERTY" AND argument MATCHES "^([^,]+),(.+)$")
      if(TARGET "${CMAKE_MATCH_1}")
        get_property(value TARGET "${CMAKE_MATCH_1}" PROPERTY "${CMAKE_MATCH_2}")
      endif()
    elseif(kind MATCHES "^(COMPILE_LANGUAGE|CONFIG|C_COMPILER_ID|BOOL|NOT|AND|OR)$")
      set(value 0)
      if((kind STREQUAL "COMPILE_LANGUAGE" AND "C" IN_LIST names) OR
         (kind STREQUAL "CONFIG" AND config IN_LIST names) OR
         (kind STREQUAL "C_COMPILER_ID" AND compiler IN_LIST names) OR
         (kind STREQUAL "BOOL" AND argument) OR
         (kind STREQUAL "NOT" AND argument STREQUAL "0") OR
         (kind STREQUAL "AND" AND argument MATCHES "^1(,1)*$") OR
         (kind STREQUAL "OR" AND "1" IN_LIST names))
        set(value 1)
      endif()
    endif()
    string(REPLACE "${whole}" "${value}" text "${text}")
  endwhile()
  set(${result} "${text}" PARENT_SCOPE)
endfunction()

# The compile options of a target, then those that it gets from all that it links.
function(nmfvar_target_options result target)
  set(options "")
  set(waiting "${target}")
  get_target_property(type "${target}" TYPE)
  if(NOT type STREQUAL "INTERFACE_LIBRARY")
    get_property(options TARGET "${target}" PROPERTY COMPILE_OPTIONS)
    get_property(waiting TARGET "${target}" PROPERTY LINK_LIBRARIES)
  endif()
  set(seen "")
  while(NOT waiting STREQUAL "" AND DEFINED waiting)
    nmfvar_evaluate(waiting "${waiting}")
    list(POP_FRONT waiting library)
    if(TARGET "${library}" AND NOT library IN_LIST seen)
      list(APPEND seen "${library}")
      get_property(more TARGET "${library}" PROPERTY INTERFACE_COMPILE_OPTIONS)
      list(APPEND options ${more})
      get_property(more TARGET "${library}" PROPERTY INTERFACE_LINK_LIBRARIES)
      list(APPEND waiting ${more})
    endif()
  endwhile()
  set(${result} "${options}" PARENT_SCOPE)
endfunction()

# The flags that name the chip, in the order in which a C file of the project would get them.
function(nmfvar_chip_flags result)
  # The Pico SDK sets CMAKE_C_FLAGS_INIT, from which CMake fills CMAKE_C_FLAGS. ESP-IDF sets
  # CMAKE_C_FLAGS itself, in later releases to a response file.
  string(TOUPPER "${CMAKE_BUILD_TYPE}" config)
  separate_arguments(flags NATIVE_COMMAND
    "${CMAKE_C_COMPILER_ARG1} ${CMAKE_C_FLAGS} ${CMAKE_C_FLAGS_${config}}")
  if(CMAKE_C_COMPILER_TARGET AND CMAKE_C_COMPILE_OPTIONS_TARGET)
    list(PREPEND flags "${CMAKE_C_COMPILE_OPTIONS_TARGET}${CMAKE_C_COMPILER_TARGET}")
  endif()

  get_directory_property(options COMPILE_OPTIONS)
  if(COMMAND idf_build_get_property)
    foreach(property COMPILE_OPTIONS C_COMPILE_OPTIONS)
      idf_build_get_property(more ${property})
      list(APPEND options ${more})
    endforeach()
  endif()
  if(NMFVAR_OPTIONS_FROM AND NOT TARGET "${NMFVAR_OPTIONS_FROM}")
    message(FATAL_ERROR "nmfvar: NMFVAR_OPTIONS_FROM names ${NMFVAR_OPTIONS_FROM}, which is not a "
                        "target yet. Define it and its options before you add nmfvar.")
  endif()
  foreach(target zephyr_interface ${NMFVAR_OPTIONS_FROM})
    if(TARGET ${target})
      nmfvar_target_options(more ${target})
      list(APPEND options ${more})
    endif()
  endforeach()

  # Only the machine's options are kept, and not those for another tool. The rest may name headers
  # that are yet to be generated.
  nmfvar_evaluate(options "${options}")
  string(REGEX REPLACE "SHELL:|;" " " options "${options}")
  string(REGEX REPLACE " -target +" " --target=" options " ${options}")
  string(REGEX REPLACE " (-X[a-z]+|-mllvm) +[^ ]+" "" options "${options}")
  string(REGEX MATCHALL " (-m|--target=)[^ ]+" options "${options}")
  list(TRANSFORM options STRIP)
  set(${result} ${flags} ${options} PARENT_SCOPE)
endfunction()

# Sets, in the caller's scope, a variable for each macro that starts with two underscores, such as
# __ARM_ARCH, and `asked` to the command that defined them.
function(nmfvar_read_macros)
  nmfvar_chip_flags(flags)
  file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/macros.c" "\n")
  execute_process(COMMAND "${CMAKE_C_COMPILER}" ${flags} -dM -E macros.c
    WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}"
    RESULT_VARIABLE failed OUTPUT_VARIABLE listing ERROR_VARIABLE complaint)
  string(JOIN " " asked "${CMAKE_C_COMPILER}" ${flags})
  if(failed)
    message(FATAL_ERROR "nmfvar: the compiler would not list its macros, which name the chip:\n"
                        " ${asked} -dM -E macros.c\n ${complaint}\n"
                        "Set NMFVAR_RUST_TARGET, for instance to thumbv7em-none-eabihf.")
  endif()
  string(REGEX MATCHALL "#define __[A-Za-z0-9_]+ [A-Za-z0-9_']+" definitions "${listing}")
  foreach(definition IN LISTS definitions)
    string(REGEX MATCH " (.+) (.+)" definition "${definition}")
    set(${CMAKE_MATCH_1} "${CMAKE_MATCH_2}" PARENT_SCOPE)
  endforeach()
  set(asked "${asked}" PARENT_SCOPE)
endfunction()
