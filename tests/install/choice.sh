#!/bin/sh
# Configures a firmware project for many chips, and reads the cargo command that CMake would run.
. tests/c/harness.sh

# configure FLAGS [CMAKE_OPTION...], with $compiler and $style. A compiler keeps its build folder,
# which saves identifying it again, and shows that an earlier choice does not stick.
configure() {
    needs cmake && needs "$compiler"
    build=$scratch/${compiler##*/}-${style:=flags} flags=$1
    shift
    cmake -G 'Unix Makefiles' -S tests/install/chip_user -B "$build" -DNMFVAR="$root" \
        -DCMAKE_C_COMPILER="$compiler" -DSTYLE="$style" -DCHIP_FLAGS="$flags" \
        -DNMFVAR_RUST_TARGET= -DNMFVAR_RUST_CPU= -DNMFVAR_PROFILE= "$@"
}

will_run() { grep -e "$1" "$build/nmfvar/CMakeFiles/nmfvar_archive.dir/build.make"; }

# chooses TARGET[/CPU] FLAGS [CMAKE_OPTION...]
chooses() {
    target=${1%/*} cpu=$(echo "$1" | cut -s -d / -f 2)
    shift
    configure "$@"
    will_run "CROSS_CPU=$cpu .*cross-cargo\"\? $target rustc"
    rustc --print target-list | grep -xF "$target"
}

# refuses WORDS FLAGS [CMAKE_OPTION...]
refuses() {
    words=$1
    shift
    needs cmake && needs "$compiler"
    not configure "$@" >"$scratch/output" 2>&1
    tr -s '\n ' ' ' <"$scratch/output" | grep -e "$words"
}

cortex_m() {
    compiler=arm-none-eabi-gcc
    chooses thumbv6m-none-eabi '-mthumb -mcpu=cortex-m0plus'
    will_run '--profile firmware'
    chooses thumbv7m-none-eabi '-mthumb -mcpu=cortex-m3'
    chooses thumbv7em-none-eabi '-mthumb -mcpu=cortex-m4'
    chooses thumbv7em-none-eabi '-mcpu=cortex-m4+nofp -mfloat-abi=softfp'
    chooses thumbv7em-none-eabi/cortex-m4 '-mcpu=cortex-m4 -mfloat-abi=softfp -mfpu=fpv4-sp-d16'
    chooses thumbv7em-none-eabihf '-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16'
    chooses thumbv7em-none-eabihf '-mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-sp-d16'
    chooses thumbv7em-none-eabihf/cortex-m7 '-mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16'
    chooses thumbv7em-none-eabi/cortex-m4 '-mcpu=cortex-m7 -mfloat-abi=softfp -mfpu=fpv5-sp-d16'
    chooses thumbv8m.base-none-eabi '-mcpu=cortex-m23 -mfloat-abi=softfp'
    chooses thumbv8m.main-none-eabi '-mcpu=cortex-m33'
    chooses thumbv8m.main-none-eabi '-mcpu=cortex-m33+nofp -mfloat-abi=softfp'
    chooses thumbv8m.main-none-eabi '-mcpu=cortex-m33+nodsp -mfloat-abi=softfp'
    chooses thumbv8m.main-none-eabi/cortex-m33 '-mcpu=cortex-m33 -mfloat-abi=softfp'
    chooses thumbv8m.main-none-eabihf '-mcpu=cortex-m33 -mfloat-abi=hard'
    chooses thumbv8m.main-none-eabihf '-mcpu=cortex-m55 -mfloat-abi=hard'
    chooses thumbv8m.main-none-eabi '-mcpu=cortex-m33 -mfloat-abi=hard -mfloat-abi=soft'
}

cortex_r_and_a() {
    compiler=arm-none-eabi-gcc
    chooses armv7r-none-eabi '-mcpu=cortex-r4'
    chooses armv7r-none-eabihf '-mcpu=cortex-r5 -mthumb -mfloat-abi=hard'
    chooses armebv7r-none-eabihf '-mcpu=cortex-r5 -mbig-endian -mfloat-abi=hard'
    will_run 'LD=.* -EB'
    chooses armv8r-none-eabihf '-mcpu=cortex-r52 -mfloat-abi=hard'
    chooses armv7a-none-eabi '-mcpu=cortex-a9 -mfloat-abi=softfp'
    chooses armv7a-none-eabihf '-mcpu=cortex-a7 -mfloat-abi=hard'
}

risc_v() {
    compiler=riscv64-unknown-elf-gcc
    chooses riscv32imc-unknown-none-elf '-march=rv32imc_zicsr_zifencei -mabi=ilp32'
    will_run 'LD=.* -m elf32lriscv'
    chooses riscv32imac-unknown-none-elf '-march=rv32imac_zicsr_zba_zbb_zbs_zbkb -mabi=ilp32'
    chooses riscv32imac-unknown-none-elf '-march=rv32imafc -mabi=ilp32'
    chooses riscv32imafc-unknown-none-elf '-march=rv32imafc -mabi=ilp32f'
    chooses riscv32im-unknown-none-elf '-march=rv32ima -mabi=ilp32'
    chooses riscv32i-unknown-none-elf '-march=rv32ic -mabi=ilp32'
    chooses riscv64imac-unknown-none-elf '-march=rv64imac -mabi=lp64'
    chooses riscv64gc-unknown-none-elf '-march=rv64gc -mabi=lp64d'
}

linux() {
    compiler=aarch64-linux-gnu-gcc
    chooses aarch64-unknown-linux-gnu ''
    will_run '--profile capi'
}

each_way_to_pass_flags() {
    compiler=arm-none-eabi-gcc
    for style in pico build_type directory expressions zephyr target; do
        chooses thumbv8m.main-none-eabi/cortex-m33 \
            '-mcpu=cortex-m33 -mthumb -march=armv8-m.main+fp+dsp -mfloat-abi=softfp -mcmse'
    done
    compiler=riscv64-unknown-elf-gcc
    for style in idf_response_file idf_properties idf_component; do
        chooses riscv32imc-unknown-none-elf '-march=rv32imc_zicsr_zifencei -mabi=ilp32'
    done
}

variables_override_the_choice() {
    compiler=arm-none-eabi-gcc
    m33='-mcpu=cortex-m33 -mfloat-abi=softfp'
    chooses thumbv7m-none-eabi "$m33" -DNMFVAR_RUST_TARGET=thumbv7m-none-eabi
    will_run '--profile capi'
    chooses thumbv7em-none-eabihf '' -DNMFVAR_RUST_TARGET=thumbv7em-none-eabihf \
        -DNMFVAR_PROFILE=firmware
    will_run 'thumbv7em-none-eabihf/firmware/libnmfvar_capi.a'
    chooses thumbv8m.main-none-eabi/cortex-m55 "$m33" -DNMFVAR_RUST_CPU=cortex-m55 -DNMFVAR_PROFILE=dev
    will_run 'cortex-m55/thumbv8m.main-none-eabi/debug/libnmfvar_capi.a'
}

missing_or_bad_flags_are_named() {
    compiler=arm-none-eabi-gcc
    refuses 'no Cortex core is named.*NMFVAR_OPTIONS_FROM' ''
    refuses 'would not list its macros.*cortex-m99' '-mcpu=cortex-m99'
    style=none
    refuses 'names app, which is not a target' '' -DNMFVAR_OPTIONS_FROM=app
}

chips_without_a_target_are_sent_to_plain_c() {
    compiler=arm-none-eabi-gcc
    refuses 'big-endian.*docs/standalone.md' '-mcpu=cortex-m4 -mbig-endian'
    refuses 'double-precision unit' '-mcpu=cortex-r5+nofp.dp -mfloat-abi=hard'
    refuses 'this core has none' '-mcpu=cortex-m55+nofp -mfloat-abi=hard'
    compiler=riscv64-unknown-elf-gcc
    refuses 'RV32E.*docs/standalone.md' '-march=rv32ec -mabi=ilp32e'
    refuses 'this float ABI' '-march=rv32gc -mabi=ilp32d'
    # Another compiler with Xtensa's macro stands in for Espressif's.
    refuses 'Xtensa.*docs/standalone.md' '-U__riscv -D__XTENSA__'
    compiler=avr-gcc
    refuses 'AVR.*docs/standalone.md' '-mmcu=atmega328p'
}

run cortex_m
run cortex_r_and_a
run risc_v
run linux
run each_way_to_pass_flags
run variables_override_the_choice
run missing_or_bad_flags_are_named
run chips_without_a_target_are_sent_to_plain_c
finish
