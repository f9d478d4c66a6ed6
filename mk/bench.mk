# Benchmarks. Those against peers need NMFVAR_DATA and the peer installed, and use one thread each.

CRITERION := --manifest-path benches/core/Cargo.toml
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

.PHONY: bench bench-optima bench-peers bench-validation bench-nmf bench-forecast lint-bench
.PHONY: bench-accuracy accuracy-test

bench: ## Run the criterion benchmarks, and time the moments against the CPU's peak
	$(CARGO) bench $(CRITERION) --locked --target-dir "$(CARGO_TARGET_DIR)"
	$(CARGO) bench --locked --bench moments

bench-optima: ## Count the default fits that miss the best of 300 starts, on every real series
	$(CARGO) bench --locked --bench optima

bench-peers: $(BUILD)/timer ## Time the seven real cases against nmfkc
	$(ONE_THREAD) Rscript benches/peers/nmfkc.R $<

bench-validation: $(BUILD)/timer ## Time cross-validation against nmfkc, which takes minutes
	$(ONE_THREAD) Rscript benches/peers/nmfkc.R $< validation

bench-nmf: $(BUILD)/timer ## Time plain NMF against scikit-learn
	$(ONE_THREAD) $(PYTHON) benches/peers/plain_nmf.py $<

bench-forecast: $(BUILD)/forecast_blas ## Time a one-step forecast against OpenBLAS
	$(ONE_THREAD) $<

bench-accuracy: accuracy-test ## Score the automatic model, and time it against AutoETS; needs NumPy
	$(ONE_THREAD) $(PYTHON) -B benches/accuracy/speed.py $(BUILD)/$(SHARED_NAME)

accuracy-test: all ## Hold the automatic model's errors and coverage to their bounds; needs NumPy
	$(ONE_THREAD) $(PYTHON) -B benches/accuracy/accuracy.py $(BUILD)/$(SHARED_NAME)

$(BUILD)/timer: benches/peers/timer.c include/nmfvar.h $(BUILD)/libnmfvar.a
	$(LINK_C)

$(BUILD)/forecast_blas: benches/peers/forecast_blas.c include/nmfvar.h $(BUILD)/libnmfvar.a
	$(LINK_C) $$(pkg-config --cflags --libs openblas)

lint: lint-bench

lint-bench: $(BUILD)/timer $(BUILD)/forecast_blas
	$(CARGO) fmt $(CRITERION) --check
	$(CARGO) clippy $(CRITERION) --all-targets --locked --target-dir "$(CARGO_TARGET_DIR)" -- -D warnings
	ruff check --no-cache --line-length 100 benches/peers benches/accuracy
	ruff format --no-cache --line-length 100 --check benches/peers benches/accuracy
	mypy --strict --cache-dir $(BUILD)/mypy benches/peers benches/accuracy
