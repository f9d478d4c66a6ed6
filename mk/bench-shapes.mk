# The shapes of fit that are hardest on the solver: benches/shapes/shapes.py says what is printed.
# NEW, OLD, CASES and ROUNDS are those of bench-compare.

.PHONY: bench-shapes lint-shapes r-lint-shapes

# The defaults come in a later file, so the settings are passed on when the recipe runs.
$(foreach name,$(COMPARE_SETTINGS),$(eval bench-shapes: export SHAPES_$(name) = $$($(name))))
bench-shapes: all $(if $(shell command -v Rscript),$(abspath $(BUILD))/r/library/nmfvar/DESCRIPTION) ## Time sets of lags, gaps, high ranks and small workspaces: [OLD=libnmfvar.so CASES= ROUNDS=]
	@$(ONE_THREAD) $(PYTHON) -B benches/shapes/shapes.py \
		"$$SHAPES_NEW" "$$SHAPES_OLD" "$$SHAPES_CASES" "$$SHAPES_ROUNDS"

lint: lint-shapes

lint-shapes:
	ruff check --no-cache --line-length 100 benches/shapes
	ruff format --no-cache --line-length 100 --check benches/shapes
	mypy --strict --cache-dir $(BUILD)/mypy benches/shapes

r-lint: r-lint-shapes

r-lint-shapes:
	Rscript -e 'options(lintr.linter_file = normalizePath("r/.lintr"), lintr.error_on_lint = TRUE)' \
		-e 'print(lintr::lint("benches/shapes/call.R"))'
