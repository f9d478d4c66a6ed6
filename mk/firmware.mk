# Firmware: the archive for a chip, the examples on emulated boards, and the cross-compiled tests.

CROSS_TARGET_DIR ?= $(abspath target/cross)
export CROSS_TARGET_DIR

FIRMWARE := $(BUILD)/firmware
FIRMWARE_SOURCE := c_examples/firmware
FIRMWARE_TESTS := tests/firmware
FIRMWARE_CHECK := $(PYTHON) -B $(FIRMWARE_TESTS)

.PHONY: firmware firmware-test targets-test no-panic-test neon-test alloc-test lint-firmware FORCE
lint: lint-firmware

# The archive for a Rust target, and with RUST_CPU for one core. TOOLS is the prefix of its binutils.

tools_for = $(or $(TOOLS),$(if $(filter riscv%,$1),riscv64-unknown-elf-,arm-none-eabi-))

# $(call seal_for,TARGET) is seal-archive with that target's tools.
seal_for = LD="$(call tools_for,$1)ld$(if $(filter riscv32%,$1), -m elf32lriscv)$(if $(filter armeb%,$1), -EB)" \
	NM=$(call tools_for,$1)nm OBJCOPY=$(call tools_for,$1)objcopy AR=$(call tools_for,$1)ar scripts/seal-archive

# $(call cross_archive,TARGET,CARGO_FLAGS,CPU) builds and seals $@. A CPU has a folder of its own,
# because cargo names its result after the target alone.
define cross_archive
CROSS_CPU=$3 scripts/cross-cargo $1 rustc -p nmfvar-capi --locked --no-default-features $2 \
	--profile firmware --crate-type staticlib --target-dir "$(CROSS_TARGET_DIR)$(3:%=/%)"
$(call seal_for,$1) "$(CROSS_TARGET_DIR)$(3:%=/%)/$1/firmware/libnmfvar_capi.a" $@
endef

# The stem is TARGET or TARGET/CPU.
$(FIRMWARE)/%/libnmfvar.a: $(RUST_SOURCES) scripts/seal-archive scripts/cross-cargo
	$(call cross_archive,$(firstword $(subst /, ,$*)),,$(word 2,$(subst /, ,$*)))

firmware: $(TARGET:%=$(FIRMWARE)/%$(RUST_CPU:%=/%)/libnmfvar.a) ## Build build/firmware/TARGET[/RUST_CPU]/libnmfvar.a for a chip
	$(if $(TARGET),@echo "Link $^",$(error Name a Rust target: make firmware TARGET=$(m4_TARGET)))

# The boards. tests/firmware/boards.py knows how to emulate them. Each has a linker script of its
# name, the files that start it, and the archive of its TARGET unless it names an ARCHIVE.

BOARDS := m4 m7 m33 m0 rv32 rv32imc

m4_TARGET := thumbv7em-none-eabihf
m4_CC := arm-none-eabi-gcc -mthumb -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16 --specs=nano.specs
m4_FILES := m4.c cortex_m.c
m7_TARGET := $(m4_TARGET)
m7_CC := arm-none-eabi-gcc -mthumb -mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-sp-d16 --specs=nano.specs
m7_FILES := $(m4_FILES)
m33_TARGET := thumbv8m.main-none-eabi
m33_ARCHIVE := $(FIRMWARE)/$(m33_TARGET)/cortex-m33/libnmfvar.a
m33_CC := arm-none-eabi-gcc -mthumb -mcpu=cortex-m33 -mfloat-abi=softfp --specs=nano.specs
m33_FILES := m33.c cortex_m.c
m0_TARGET := thumbv6m-none-eabi
m0_CC := arm-none-eabi-gcc -mthumb -mcpu=cortex-m0 --specs=nano.specs
m0_FILES := m0.c cortex_m.c
rv32imc_TARGET := riscv32imc-unknown-none-elf
# GCC has no C library for rv32imc, and that of rv32im has no atomic instruction either.
rv32imc_CC := riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32 --specs=picolibc.specs
rv32imc_FILES := rv32.c
# The library has no use for atomic instructions, so one archive serves both RISC-V cores.
rv32_TARGET := riscv32imac-unknown-none-elf
rv32_ARCHIVE := $(FIRMWARE)/$(rv32imc_TARGET)/libnmfvar.a
rv32_CC := riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32 --specs=picolibc.specs
rv32_FILES := rv32.c
# Only targets-test runs this one.
r5_TARGET := armv7r-none-eabihf
r5_ARCHIVE := $(FIRMWARE)/debug/$(r5_TARGET).a
r5_CC := arm-none-eabi-gcc -marm -mcpu=cortex-r5 -mfloat-abi=hard -mfpu=vfpv3-d16 --specs=nano.specs
r5_FILES := r5.c

archive_of = $(or $($1_ARCHIVE),$(FIRMWARE)/$($1_TARGET)/libnmfvar.a)

BOARD_INPUTS := $(wildcard $(FIRMWARE_SOURCE)/boards/*.h $(FIRMWARE_SOURCE)/boards/*.ld) include/nmfvar.h
FIRMWARE_FLAGS := -std=c99 $(C_WARNINGS) -Wdouble-promotion -Os -ffunction-sections -fdata-sections \
	-Iinclude -I$(FIRMWARE_SOURCE)/boards -L$(FIRMWARE_SOURCE)/boards -nostartfiles -Wl,--gc-sections,-z,noexecstack

# $(call board_rules,BOARD,SERIES,FOLDER): $(FIRMWARE)/SERIES/PROGRAM-BOARD.elf from FOLDER/PROGRAM.c.
define board_rules
$(FIRMWARE)/$2/%-$1.elf: $3/%.c $(FIRMWARE)/$2/series.h $(BOARD_INPUTS) \
		$(addprefix $(FIRMWARE_SOURCE)/boards/,$($1_FILES) start.c report.c) \
		$(call archive_of,$1)
	@echo "link $$@"
	@$($1_CC) $(FIRMWARE_FLAGS) -I$$(@D) -T $1.ld $$(filter %.c,$$^) $$(filter %.a,$$^) \
		-Wl,-Map=$$(@:.elf=.map) -o $$@
$(FIRMWARE)/$2/forecast-$1.elf: $(FIRMWARE)/$2/trained.c
$(FIRMWARE)/$2/automatic-$1.elf: $(FIRMWARE)/$2/trained_auto.h
endef

# $(call host_rules,SERIES): the same programs for the desktop, and the model that it trains.
define host_rules
$(FIRMWARE)/$1/%-host.elf: $(FIRMWARE_SOURCE)/%.c $(FIRMWARE)/$1/series.h $(BOARD_INPUTS) \
		$(addprefix $(FIRMWARE_SOURCE)/boards/,host.c report.c) $(BUILD)/libnmfvar.a
	@echo "link $$@"
	@$$(LINK_C) -I$(FIRMWARE_SOURCE)/boards -I$$(@D)
$(FIRMWARE)/$1/forecast-host.elf: $(FIRMWARE)/$1/trained.c
$(FIRMWARE)/$1/trained.c: $(FIRMWARE)/$1/train-host.elf
	$$< $$@ $$(@:.c=.nmfvar)
$(FIRMWARE)/$1/automatic-host.elf: $(FIRMWARE)/$1/trained_auto.h
$(FIRMWARE)/$1/trained_auto.h: $(FIRMWARE)/$1/train_auto-host.elf
	$$< $$@
endef

$(foreach series,canada covid seatbelts,$(eval $(call host_rules,$(series))) \
	$(foreach board,$(BOARDS) r5,$(eval $(call board_rules,$(board),$(series),$(FIRMWARE_SOURCE)))))
$(eval $(call board_rules,m4,canada,$(FIRMWARE_TESTS)))

# Rewritten only when it changes, as it does when NMFVAR_DATA comes or goes.
$(FIRMWARE)/%/series.h: FORCE
	@$(FIRMWARE_CHECK)/series.py $* $@

.PRECIOUS: $(FIRMWARE)/%/series.h $(FIRMWARE)/%/libnmfvar.a

RUST_FIRMWARE := --manifest-path $(FIRMWARE_SOURCE)/rust/Cargo.toml

$(FIRMWARE)/canada/rust-m4.elf: $(FIRMWARE)/canada/trained.c $(RUST_SOURCES) \
		$(wildcard $(FIRMWARE_SOURCE)/rust/*.* $(FIRMWARE_SOURCE)/rust/src/*)
	NMFVAR_MODEL="$(abspath $(<:.c=.nmfvar))" \
		scripts/cross-cargo $(m4_TARGET) build $(RUST_FIRMWARE) --locked --profile firmware
	cp "$(CROSS_TARGET_DIR)/$(m4_TARGET)/firmware/nmfvar-firmware" $@

# fit.c once more, built as a user's CMake project would be, from a toolchain file and nothing else.
# Cargo has no work left if CMake chooses the target, core and profile of the board's own archive.
$(FIRMWARE)/canada/fit_cmake-m33.elf: $(FIRMWARE)/canada/fit-m33.elf CMakeLists.txt \
		$(wildcard cmake/*.cmake $(FIRMWARE_SOURCE)/cmake/*)
	rm -rf $(FIRMWARE)/cmake
	cmake -S $(FIRMWARE_SOURCE)/cmake -B $(FIRMWARE)/cmake -DCMAKE_TOOLCHAIN_FILE=m33.cmake \
		-DSERIES_DIR="$(abspath $(@D))" -DNMFVAR_CARGO_TARGET_DIR="$(CROSS_TARGET_DIR)"
	cmake --build $(FIRMWARE)/cmake -- --no-print-directory
	cp $(FIRMWARE)/cmake/fit.map $(@:.elf=.map)
	cp $(FIRMWARE)/cmake/fit $@

# $(call firmware_images,SERIES,PROGRAMS,BOARDS). firmware-test runs each image among its
# prerequisites, so a file that is included after this one adds a run with one more rule:
#
#     firmware-test: $(call firmware_images,covid,fit,host m4)
firmware_images = $(foreach program,$2,$(foreach board,$3,$(FIRMWARE)/$1/$(program)-$(board).elf))

FIRMWARE_IMAGES := $(call firmware_images,covid,fit,m4 host) \
	$(call firmware_images,covid,forecast,$(BOARDS) host) \
	$(call firmware_images,canada,fit monitor,$(BOARDS) host) \
	$(call firmware_images,seatbelts,automatic,$(BOARDS) host) \
	$(call firmware_images,covid,automatic,m4 host) \
	$(FIRMWARE)/canada/fit_cmake-m33.elf \
	$(call firmware_images,canada,survey rust,m4)

firmware-test: $(FIRMWARE_IMAGES) ## Run the firmware under QEMU, and check its results, flash and stack
	@$(FIRMWARE_CHECK)/check.py $(FIRMWARE) $(filter %.elf,$^)

# A Cortex-R takes the assembly as Arm instructions, and errors in it show only when code is
# generated. That is quickest without optimisation, which also tries a debug build on a chip.
$(r5_ARCHIVE): $(RUST_SOURCES) scripts/seal-archive
	CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_INCREMENTAL=0 scripts/cross-cargo $(r5_TARGET) rustc \
		-p nmfvar-capi --locked --no-default-features --crate-type staticlib
	$(call seal_for,$(r5_TARGET)) "$(CROSS_TARGET_DIR)/$(r5_TARGET)/debug/libnmfvar_capi.a" $@

targets-test: $(call firmware_images,covid,forecast,r5 host) $(call firmware_images,canada,fit,r5 host) ## Run a debug build on a Cortex-R5F, and check RV32IMAC
	@$(FIRMWARE_CHECK)/results.py $(FIRMWARE) $^
	scripts/cross-cargo $(rv32_TARGET) check -p nmfvar-capi --locked --no-default-features

# With `prove-no-panic` the panic handler calls a function that nobody defines, so an image that
# holds every export links only if none of them can reach the handler. Cargo writes both kinds of
# archive to one path, so the ordinary one is finished first.

NO_PANIC := $(BUILD)/no-panic

# $(call expect_trap,NM,RAW_ARCHIVE): without the undefined call, the link would prove nothing.
expect_trap = $1 -u $2 2>/dev/null | grep -q a_panic_path_remains_in_nmfvar

$(NO_PANIC)/host.a: $(RUST_SOURCES) scripts/seal-archive | $(BUILD)/libnmfvar.a
	$(CARGO) rustc -p nmfvar-capi --locked --no-default-features --features prove-no-panic \
		--profile capi --crate-type staticlib --target-dir "$(CARGO_TARGET_DIR)"
	$(call expect_trap,$(NM),"$(CARGO_TARGET_DIR)/capi/libnmfvar_capi.a")
	scripts/seal-archive "$(CARGO_TARGET_DIR)/capi/libnmfvar_capi.a" $@

$(NO_PANIC)/m4.a: $(RUST_SOURCES) scripts/seal-archive | $(FIRMWARE)/$(m4_TARGET)/libnmfvar.a
	$(call cross_archive,$(m4_TARGET),--features prove-no-panic)
	$(call expect_trap,arm-none-eabi-nm,"$(CROSS_TARGET_DIR)/$(m4_TARGET)/firmware/libnmfvar_capi.a")

$(NO_PANIC)/host.so: $(NO_PANIC)/host.a
	$(CC) -shared -Wl,-z,defs -Wl,--whole-archive $< -Wl,--no-whole-archive -o $@ || \
		$(FIRMWARE_CHECK)/panics.py objdump $<

$(NO_PANIC)/m4.elf: $(NO_PANIC)/m4.a
	$(m4_CC) -nostartfiles -Wl,--entry=0,-z,noexecstack -Wl,--whole-archive $< -Wl,--no-whole-archive -o $@ || \
		$(FIRMWARE_CHECK)/panics.py arm-none-eabi-objdump $<

no-panic-test: $(NO_PANIC)/host.so $(NO_PANIC)/m4.elf ## Prove at link time that no C call can panic
	@echo "No export can panic, on this machine or on a Cortex-M4F."

# The archive has no allocator, so Rust would refuse to build it if the default build used `alloc`.
alloc-test: $(FIRMWARE)/$(m0_TARGET)/libnmfvar.a ## Build for a Cortex-M0 with and without the feature `alloc`
	CROSS_LIBRARY=core,alloc scripts/cross-cargo $(m0_TARGET) check -p nmfvar --locked --features alloc

# Tests always unwind. Unless the profile agrees, a cargo that builds `core` builds two, which clash.
neon-test: ## Run the kernels' tests on NEON, under qemu-user
	CARGO_PROFILE_DEV_PANIC=unwind \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu" \
		scripts/cross-cargo aarch64-unknown-linux-gnu test -p nmfvar --locked --lib linalg

lint-firmware:
	$(CARGO) fmt $(RUST_FIRMWARE) --check
	ruff check --no-cache --line-length 100 $(FIRMWARE_TESTS)
	ruff format --no-cache --line-length 100 --check $(FIRMWARE_TESTS)
	mypy --strict --cache-dir $(BUILD)/mypy $(FIRMWARE_TESTS)
