# The C libraries: one LTO build, sealed into the archive, which is then linked as the shared one.

NM ?= nm
OBJCOPY ?= objcopy
CARGO_TARGET_DIR ?= target

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# Changes only when a compiled program would break, which `make abi-test` detects.
SOVERSION := 0

STATIC_LIBRARY := $(BUILD)/libnmfvar.a
ifeq ($(shell uname -s),Darwin)
SHARED_NAME := libnmfvar.dylib
SHARED_SONAME := libnmfvar.$(SOVERSION).dylib
SHARED_FILE := libnmfvar.$(VERSION).dylib
SHARED_FLAGS = -dynamiclib -install_name @rpath/$(SHARED_SONAME) -current_version $(VERSION) \
	-Wl,-force_load,$(STATIC_LIBRARY)
GC_SECTIONS := -Wl,-dead_strip
else
SHARED_NAME := libnmfvar.so
SHARED_SONAME := libnmfvar.so.$(SOVERSION)
SHARED_FILE := libnmfvar.so.$(VERSION)
SHARED_FLAGS = -shared -Wl,-soname,$(SHARED_SONAME) -Wl,-z,defs -Wl,-z,relro,-z,now \
	-Wl,--whole-archive $(STATIC_LIBRARY) -Wl,--no-whole-archive
GC_SECTIONS := -Wl,--gc-sections
endif
SHARED_LIBRARY := $(BUILD)/$(SHARED_NAME)

all: $(STATIC_LIBRARY) $(SHARED_LIBRARY)

$(STATIC_LIBRARY): $(RUST_SOURCES) scripts/seal-archive
	$(CARGO) rustc -p nmfvar-capi --locked --no-default-features --profile capi \
		--crate-type staticlib --target-dir "$(CARGO_TARGET_DIR)"
	LD="$(LD)" NM="$(NM)" OBJCOPY="$(OBJCOPY)" AR="$(AR)" \
		scripts/seal-archive "$(CARGO_TARGET_DIR)/capi/libnmfvar_capi.a" $@

$(SHARED_LIBRARY): $(STATIC_LIBRARY)
	$(CC) $(LDFLAGS) $(SHARED_FLAGS) -o $(BUILD)/$(SHARED_FILE)
	ln -sf $(SHARED_FILE) $(BUILD)/$(SHARED_SONAME)
	ln -sf $(SHARED_SONAME) $@

# Compiles and links the C files and archives among a rule's prerequisites.
LINK_C = $(CC) -std=c99 $(C_WARNINGS) $(CPPFLAGS) $(CFLAGS) -Iinclude $(filter %.c,$^) \
	$(filter %.a,$^) $(GC_SECTIONS) $(LDFLAGS) -lm -o $@
