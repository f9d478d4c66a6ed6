# A toolchain file for a Cortex-M33 that passes floats in integer registers, as the Pico 2 does.

set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m33 -mthumb -march=armv8-m.main+fp+dsp -mfloat-abi=softfp")
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
