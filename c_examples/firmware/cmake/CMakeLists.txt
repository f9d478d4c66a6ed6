# Builds fit.c for an emulated Cortex-M33. nmfvar learns the chip from the toolchain file:
#
#     cmake -S . -B build -DCMAKE_TOOLCHAIN_FILE=m33.cmake -DSERIES_DIR=<the folder of series.h>
#     cmake --build build

cmake_minimum_required(VERSION 3.18)
project(firmware LANGUAGES C)

add_subdirectory(../../.. nmfvar)

set(boards "${PROJECT_SOURCE_DIR}/../boards")
add_executable(fit ../fit.c ${boards}/m33.c ${boards}/cortex_m.c ${boards}/start.c ${boards}/report.c)
target_include_directories(fit PRIVATE ${boards} ${SERIES_DIR})
target_compile_options(fit PRIVATE -Os)
target_link_options(fit PRIVATE -nostartfiles --specs=nano.specs -L${boards} -Tm33.ld
                    -Wl,--gc-sections,-z,noexecstack,-Map=fit.map)
target_link_libraries(fit PRIVATE nmfvar::nmfvar)
