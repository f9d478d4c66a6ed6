# The C tests. Each tests/c/NAME.c is a program, and each tests/c/NAME.sh but the harness a script.
# `make c-test ONLY="NAME ..."` runs some of them.

ONLY := $(filter-out harness,$(basename $(notdir $(wildcard tests/c/*.c tests/c/*.sh))))
C_TEST_SOURCES := $(wildcard $(ONLY:%=tests/c/%.c))
C_TEST_SCRIPTS := $(wildcard $(ONLY:%=tests/c/%.sh))
C_TEST_INPUTS := $(wildcard tests/c/*.h) include/nmfvar.h $(BUILD)/libnmfvar.a
C_TESTS_F32 := $(shell grep -l '"precision.h"' $(C_TEST_SOURCES) /dev/null)
C_TESTS := $(sort $(C_TEST_SOURCES:tests/c/%.c=$(BUILD)/tests/%) \
	$(C_TESTS_F32:tests/c/%.c=$(BUILD)/tests/%_f32))

.PHONY: c-test valgrind-test old-cpu-test

# As a recipe, the C tests come after every prerequisite, and their tally is the last line.
test: $(C_TESTS) all examples
	@$(RUN_C_TESTS)

RUN_C_TESTS = BUILD="$(BUILD)" CC="$(CC)" CXX="$(CXX)" NM="$(NM)" MAKE="$(MAKE_COMMAND)" \
	scripts/run-c-tests $(C_TESTS) $(C_TEST_SCRIPTS)

c-test: $(C_TESTS) all examples ## Run the C tests
	@$(RUN_C_TESTS)

valgrind-test: $(C_TESTS) ## Run the C tests under Valgrind
	@RUNNER="valgrind --quiet --error-exitcode=1 --leak-check=full" scripts/run-c-tests $(C_TESTS)

# The second CPU has AVX2, but its operating system does not save the wide registers.
old-cpu-test: $(C_TESTS) ## Run the C tests under qemu-user on x86 CPUs that cannot use AVX
	@RUNNER="qemu-x86_64 -cpu qemu64" scripts/run-c-tests $(C_TESTS)
	@RUNNER="qemu-x86_64 -cpu Haswell,-xsave,check=off" scripts/run-c-tests $(C_TESTS)

$(BUILD)/tests/%_f32: tests/c/%.c $(C_TEST_INPUTS)
	@mkdir -p $(@D)
	$(LINK_C) -pthread -DSINGLE_PRECISION

$(BUILD)/tests/%: tests/c/%.c $(C_TEST_INPUTS)
	@mkdir -p $(@D)
	$(LINK_C) -pthread

$(BUILD)/tests/csv: $(CSV_READER)

.PHONY: lint-shell
lint: lint-shell

lint-shell:
	shellcheck --external-sources .ci/run scripts/cross-cargo scripts/seal-archive scripts/install scripts/run-c-tests \
		$(wildcard tests/c/*.sh tests/install/*.sh)
