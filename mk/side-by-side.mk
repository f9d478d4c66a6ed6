# Two builds of the shared library, side by side: benches/compare/main.c says what is printed.

NEW := $(SHARED_LIBRARY)
CASES := .
ROUNDS := 5

COMPARE_HEADERS := $(wildcard benches/compare/*.h benches/compare/cases/*.h) tests/c/precision.h include/nmfvar.h
COMPARE_CASES := $(patsubst benches/compare/cases/%.c,$(BUILD)/compare/%,$(wildcard benches/compare/cases/*.c))
COMPILE_C = $(CC) -std=c99 $(C_WARNINGS) $(CPPFLAGS) $(CFLAGS) -Iinclude -c $< -o $@

.PHONY: bench-compare

$(foreach name,$(COMPARE_SETTINGS),$(eval bench-compare: export $(name) := $$($(name))))
bench-compare: $(BUILD)/compare/compare $(if $(and $(OLD),$(filter file,$(origin NEW))),all) ## Compare results, sizes and times with another build: OLD=libnmfvar.so [NEW= CASES= ROUNDS=]
	$(if $(OLD),,$(error Name the library to compare with: make bench-compare OLD=path/to/$(SHARED_NAME)))
	@$< "$$OLD" "$$NEW" "$$CASES" "$$ROUNDS"

$(BUILD)/compare/compare: $(wildcard benches/compare/*.c) $(CSV_READER) $(COMPARE_HEADERS) \
		$(COMPARE_CASES:=.o) $(COMPARE_CASES:=_f32.o)
	@echo "link $@"
	@$(LINK_C) $(filter %.o,$^) -lm -ldl

$(BUILD)/compare/%_f32.o: benches/compare/cases/%.c $(COMPARE_HEADERS)
	@mkdir -p $(@D)
	@$(COMPILE_C) -DSINGLE_PRECISION

$(BUILD)/compare/%.o: benches/compare/cases/%.c $(COMPARE_HEADERS)
	@mkdir -p $(@D)
	@$(COMPILE_C)

lint-bench: $(BUILD)/compare/compare
