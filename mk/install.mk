# Installing, and the tests of each way that another project gets the library.

PREFIX ?= /usr/local

$(foreach name,$(INSTALL_PATHS),$(eval install uninstall: export $(name) := $$($(name))))
INSTALLER = BUILD="$(BUILD)" VERSION=$(VERSION) SHARED_NAME=$(SHARED_NAME) \
	SHARED_SONAME=$(SHARED_SONAME) SHARED_FILE=$(SHARED_FILE) scripts/install

.PHONY: install uninstall install-test cmake-choice-test debug-test package-test msrv-test abi-test abi-baseline released-test

install: all ## Install the header, the libraries and their pkg-config and CMake files in PREFIX
	@$(INSTALLER)

uninstall: ## Remove what `make install` put in PREFIX
	@$(INSTALLER) --remove

install-test: all ## Build programs outside the checkout through pkg-config, CMake and FetchContent
	@MAKE="$(MAKE_COMMAND)" CC="$(CC)" scripts/run-c-tests tests/install/c.sh

cmake-choice-test: ## Check the Rust target that CMake chooses for many cross compilers and flags
	@scripts/run-c-tests tests/install/choice.sh

debug-test: ## Link a debug build without `std` from C, alone and beside another Rust archive
	@CARGO="$(CARGO)" CARGO_TARGET_DIR="$(abspath $(CARGO_TARGET_DIR))" CC="$(CC)" \
		scripts/run-c-tests tests/install/debug.sh

package-test: ## Build a no_std crate against `cargo package` and against a git URL
	@CARGO="$(CARGO)" scripts/run-c-tests tests/install/rust.sh

msrv-test: ## Check the minimum Rust version
	@CARGO="$(CARGO)" $(PYTHON) tests/install/msrv.py

abi-test: all ## Check that programs compiled against the recorded header still work
	@CC="$(CC)" $(PYTHON) tests/abi/check.py $(SHARED_LIBRARY)

released-test: all examples ## Run each release's own C and Rust tests against this code
	@BUILD="$(BUILD)" CARGO="$(CARGO)" CARGO_TARGET_DIR="$(abspath $(CARGO_TARGET_DIR))" CC="$(CC)" \
		CXX="$(CXX)" NM="$(NM)" MAKE="$(MAKE_COMMAND)" $(PYTHON) -B tests/released/run.py $(SHARED_LIBRARY)

abi-baseline: ## Record the header as the promise that abi-test keeps
	$(PYTHON) tests/abi/check.py --record
