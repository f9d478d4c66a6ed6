# Fuzzing. The targets in fuzz/ are C, and link a library built with Rust's overflow checks and
# debug assertions, which abort where the release build would carry on.

FUZZ_TARGETS := csv saved saved_f32 calls calls_f32 auto auto_f32
FUZZ_RUNS := 20000
FUZZ_SECONDS := 60
FUZZ_CC ?= clang
FUZZ_INPUTS := $(wildcard fuzz/*.h tests/c/*.h) include/nmfvar.h

fuzz_seeds_csv := $(wildcard fuzz/seeds/*.csv)
fuzz_seeds_saved := $(wildcard tests/fixtures/*.nmfvar fuzz/seeds/*.nmfvar)
fuzz_seeds = $(fuzz_seeds_$(1:_f32=))
fuzz_flags = -g $(if $(filter %_f32,$@),-DSINGLE_PRECISION)

.PHONY: fuzz-test fuzz fuzz-is-complete valgrind-fuzz-test
.PHONY: $(FUZZ_TARGETS:%=seeded-%) $(FUZZ_TARGETS:%=guided-%)

fuzz-test: fuzz-is-complete $(FUZZ_TARGETS:%=seeded-%) ## Run each fuzzer on FUZZ_RUNS seeded inputs

fuzz: $(FUZZ_TARGETS:%=guided-%) ## Run each fuzzer for FUZZ_SECONDS under libFuzzer; needs clang

fuzz-is-complete:
	@for call in $$(sed -n 's/^[a-z].*nmfvar_\([a-z0-9_]*\)(.*/\1/p' include/nmfvar.h | grep -v _f32); do \
		grep -qE "(CALL\(|nmfvar_)$$call\b" fuzz/*.[ch] || missing="$$missing nmfvar_$$call"; \
	done; [ -z "$$missing" ] || { echo "no fuzzer calls$$missing"; exit 1; }

# One input is a whole automatic fit, which is many times the work of another call.
seeded-auto seeded-auto_f32: FUZZ_SHARE := / 10

$(FUZZ_TARGETS:%=seeded-%): seeded-%: $(BUILD)/fuzz/seeded/%
	RUNS=$$(($(FUZZ_RUNS) $(FUZZ_SHARE))) $< $(call fuzz_seeds,$*)

$(FUZZ_TARGETS:%=guided-%): guided-%: $(BUILD)/fuzz/guided/%
	@mkdir -p $<.corpus
	$(if $(call fuzz_seeds,$*),cp $(call fuzz_seeds,$*) $<.corpus)
	$< -max_total_time=$(FUZZ_SECONDS) -timeout=20 -max_len=1024 -len_control=0 -print_funcs=0 \
		-artifact_prefix=$<. $<.corpus

# Only Valgrind sees a read of workspace that was never written. It runs on the release build.
valgrind-test: valgrind-fuzz-test
VALGRIND_FUZZ := RUNNER="valgrind --quiet --error-exitcode=1" scripts/run-c-tests
valgrind-fuzz-test: $(addprefix $(BUILD)/fuzz/release/,calls calls_f32 auto auto_f32)
	@RUNS=2000 $(VALGRIND_FUZZ) $(wordlist 1,2,$^)
	@RUNS=200 $(VALGRIND_FUZZ) $(wordlist 3,4,$^)

$(BUILD)/fuzz/release/libnmfvar.a: $(BUILD)/libnmfvar.a
	@mkdir -p $(@D)
	cp $< $@

$(BUILD)/fuzz/seeded/libnmfvar.a: $(RUST_SOURCES)
	$(CARGO) rustc -p nmfvar-capi --locked --crate-type staticlib --target-dir "$(CARGO_TARGET_DIR)"
	@mkdir -p $(@D)
	cp "$(CARGO_TARGET_DIR)/debug/libnmfvar_capi.a" $@

# With --target, the flags stay away from build scripts, which have no libFuzzer to link.
COVERAGE_FLAGS := -Cpasses=sancov-module $(addprefix -Cllvm-args=-sanitizer-coverage-, \
	level=3 inline-8bit-counters pc-table)
HOST_TARGET = $(shell rustc --print host-tuple)

$(BUILD)/fuzz/guided/libnmfvar.a: $(RUST_SOURCES)
	RUSTFLAGS="$(COVERAGE_FLAGS)" $(CARGO) rustc -p nmfvar-capi --locked --crate-type staticlib \
		--target $(HOST_TARGET) --target-dir "$(CARGO_TARGET_DIR)/fuzz"
	@mkdir -p $(@D)
	cp "$(CARGO_TARGET_DIR)/fuzz/$(HOST_TARGET)/debug/libnmfvar_capi.a" $@

$(BUILD)/fuzz/seeded/csv $(BUILD)/fuzz/guided/csv: $(CSV_READER)
$(BUILD)/fuzz/seeded/csv: fuzz_flags += -fsanitize=address,undefined -fno-sanitize-recover=all
$(FUZZ_TARGETS:%=$(BUILD)/fuzz/guided/%): private CC := $(FUZZ_CC)
$(FUZZ_TARGETS:%=$(BUILD)/fuzz/guided/%): fuzz_flags += -DLIBFUZZER \
	-fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all

define fuzz_rule
$(BUILD)/fuzz/$(1)/$(2): fuzz/$(2:_f32=).c $(FUZZ_INPUTS) $(BUILD)/fuzz/$(1)/libnmfvar.a
	$$(LINK_C) -pthread $$(fuzz_flags)
endef
$(foreach kind,seeded guided release,$(foreach target,$(FUZZ_TARGETS), \
	$(eval $(call fuzz_rule,$(kind),$(target)))))
