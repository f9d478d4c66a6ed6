# Other hosts: Python through ctypes, and WebAssembly under Node.

# The first Python that has NumPy.
NUMPY_PYTHON ?= $(or $(shell for python in $(PYTHON) /usr/bin/python3; do \
	$$python -c 'import numpy' 2>/dev/null && echo $$python && break; done),$(PYTHON))
NODE ?= node
PYTHON_SOURCES := c_examples/python scripts/layers.py tests/abi tests/hosts tests/install tests/released

.PHONY: wasm hosts-test python-test wasm-test lint-hosts

wasm: $(BUILD)/nmfvar.wasm ## Build build/nmfvar.wasm

$(BUILD)/nmfvar.wasm: $(RUST_SOURCES)
	CROSS_TARGET_DIR="$(CARGO_TARGET_DIR)/cross" scripts/cross-cargo wasm32-unknown-unknown rustc \
		-p nmfvar-capi --locked --no-default-features --profile capi --crate-type cdylib \
		-- -Clink-arg=--export=__heap_base
	@mkdir -p $(@D)
	cp "$(CARGO_TARGET_DIR)/cross/wasm32-unknown-unknown/capi/nmfvar_capi.wasm" $@

hosts-test: python-test wasm-test ## Test the Python and WebAssembly examples

python-test: all
	CC="$(CC)" $(NUMPY_PYTHON) tests/hosts/test_python.py $(SHARED_LIBRARY)

# WebAssembly must print what the native library does.
wasm-test: all $(BUILD)/nmfvar.wasm
	$(NUMPY_PYTHON) c_examples/python/forecast.py $(SHARED_LIBRARY) data/seatbelts.csv >$(BUILD)/native.txt
	$(NODE) c_examples/wasm/forecast.mjs $(BUILD)/nmfvar.wasm data/seatbelts.csv | diff $(BUILD)/native.txt -

lint: lint-hosts

lint-hosts:
	ruff check --no-cache --line-length 100 $(PYTHON_SOURCES)
	ruff format --no-cache --line-length 100 --check $(PYTHON_SOURCES)
	mypy --strict --cache-dir $(BUILD)/mypy --python-executable $(NUMPY_PYTHON) $(PYTHON_SOURCES)
