# Firmware: the archive for a chip, the examples on emulated boards, and the cross-compiled tests.

CROSS_TARGET_DIR ?= $(abspath target/cross)
export CROSS_TARGET_DIR

FIRMWARE := $(BUILD)/firmware
FIRMWARE_SOURCE := c_examples/firmware
FIRMWARE_TESTS := tests/firmware
FIRMWARE_CHECK := $(PYTHON) -B $(FIRMWARE_TESTS)

.PHONY: firmware firmware-test no-panic-test neon-test alloc-test lint-firmware FORCE
lint: lint-firmware

# The archive for a Rust target. TOOLS is the prefix of its binutils.

tools_for = $(or $(TOOLS),$(if $(filter riscv%,$1),riscv64-unknown-elf-,arm-none-eabi-))

# $(call cross_archive,TARGET,CARGO_FLAGS) builds and seals $@.
define cross_archive
scripts/cross-cargo $1 rustc -p nmfvar-capi --locked --no-default-features $2 \
	--profile firmware --crate-type staticlib
LD="$(call tools_for,$1)ld$(if $(filter riscv32%,$1), -m elf32lriscv)" NM=$(call tools_for,$1)nm \
	OBJCOPY=$(call tools_for,$1)objcopy AR=$(call tools_for,$1)ar \
	scripts/seal-archive "$(CROSS_TARGET_DIR)/$1/firmware/libnmfvar_capi.a" $@
endef

$(FIRMWARE)/%/libnmfvar.a: $(RUST_SOURCES) scripts/seal-archive
	$(call cross_archive,$*)

firmware: $(TARGET:%=$(FIRMWARE)/%/libnmfvar.a) ## Build build/firmware/TARGET/libnmfvar.a for a chip
	$(if $(TARGET),@echo "Link $^",$(error Name a Rust target: make firmware TARGET=$(m4_TARGET)))

# The boards. tests/firmware/boards.py knows how to emulate them.

m4_TARGET := thumbv7em-none-eabihf
m4_CC := arm-none-eabi-gcc -mthumb -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16 --specs=nano.specs
m4_FILES := m4.c cortex_m.c
m0_TARGET := thumbv6m-none-eabi
m0_CC := arm-none-eabi-gcc -mthumb -mcpu=cortex-m0 --specs=nano.specs
m0_FILES := m0.c cortex_m.c
rv32_TARGET := riscv32imac-unknown-none-elf
rv32_CC := riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32 --specs=picolibc.specs
rv32_FILES := rv32.c

BOARD_INPUTS := $(wildcard $(FIRMWARE_SOURCE)/boards/*.h $(FIRMWARE_SOURCE)/boards/*.ld) include/nmfvar.h
FIRMWARE_FLAGS := -std=c99 $(C_WARNINGS) -Wdouble-promotion -Os -ffunction-sections -fdata-sections \
	-Iinclude -I$(FIRMWARE_SOURCE)/boards -L$(FIRMWARE_SOURCE)/boards -nostartfiles -Wl,--gc-sections,-z,noexecstack

# $(call board_rules,BOARD,SERIES,FOLDER): $(FIRMWARE)/SERIES/PROGRAM-BOARD.elf from FOLDER/PROGRAM.c.
define board_rules
$(FIRMWARE)/$2/%-$1.elf: $3/%.c $(FIRMWARE)/$2/series.h $(BOARD_INPUTS) \
		$(addprefix $(FIRMWARE_SOURCE)/boards/,$($1_FILES) start.c report.c) \
		$(FIRMWARE)/$($1_TARGET)/libnmfvar.a
	@echo "link $$@"
	@$($1_CC) $(FIRMWARE_FLAGS) -I$$(@D) -T $1.ld $$(filter %.c,$$^) $$(filter %.a,$$^) \
		-Wl,-Map=$$(@:.elf=.map) -o $$@
$(FIRMWARE)/$2/forecast-$1.elf: $(FIRMWARE)/$2/trained.c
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
endef

$(foreach series,canada covid,$(eval $(call host_rules,$(series))) \
	$(foreach board,m4 m0 rv32,$(eval $(call board_rules,$(board),$(series),$(FIRMWARE_SOURCE)))))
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

FIRMWARE_IMAGES := $(FIRMWARE)/canada/rust-m4.elf \
	$(foreach board,host m4 m0 rv32,$(addsuffix -$(board).elf, \
		$(addprefix $(FIRMWARE)/,covid/forecast canada/fit canada/monitor))) \
	$(foreach board,host m4,$(FIRMWARE)/covid/fit-$(board).elf) $(FIRMWARE)/canada/survey-m4.elf

firmware-test: $(FIRMWARE_IMAGES) ## Run the firmware under QEMU, and check its results, flash and stack
	@$(FIRMWARE_CHECK)/check.py $(FIRMWARE)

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

neon-test: ## Run the kernels' tests on NEON, under qemu-user
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu" \
		scripts/cross-cargo aarch64-unknown-linux-gnu test -p nmfvar --locked --lib linalg

lint-firmware:
	$(CARGO) fmt $(RUST_FIRMWARE) --check
	ruff check --no-cache --line-length 100 $(FIRMWARE_TESTS)
	ruff format --no-cache --line-length 100 --check $(FIRMWARE_TESTS)
	mypy --strict --cache-dir $(BUILD)/mypy $(FIRMWARE_TESTS)
