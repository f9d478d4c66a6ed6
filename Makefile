# `make` builds the C libraries; `make help` lists the rest. Each file in mk/ holds one topic.

CARGO ?= cargo
PYTHON ?= python3
BUILD ?= build
CFLAGS ?= -O2
C_WARNINGS := -Wall -Wextra -pedantic -Werror
RUST_SOURCES = Cargo.toml Cargo.lock capi/Cargo.toml $(shell find src capi/src -name '*.rs')
CSV_READER := $(wildcard c_examples/csv/*.[ch])

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.PHONY: all test test-rust rust-examples lint lint-rust lint-layers header clean help

include $(sort $(wildcard mk/*.mk))

all: ## Build build/libnmfvar.a and build/libnmfvar.so

test: test-rust ## Run the Rust and C tests; those on real data need NMFVAR_DATA

# A bare `cargo test` would also build the examples, each of which compiles the core once more.
test-rust:
	$(CARGO) test --workspace --locked --tests
	$(CARGO) test --workspace --locked --doc

rust-examples: ## Build the Rust examples
	$(CARGO) build --locked --examples

lint: lint-rust lint-layers ## Run every linter

# The tests switch `alloc` on, so the library is also linted by itself.
lint-rust:
	$(CARGO) fmt --all --check
	$(CARGO) clippy --workspace --all-targets --locked -- -D warnings
	$(CARGO) clippy --lib --locked -- -D warnings
	RUSTDOCFLAGS=-Dwarnings $(CARGO) doc --no-deps --locked
	RUSTDOCFLAGS=-Dwarnings $(CARGO) doc --no-deps --locked --features alloc

lint-layers: ## Check that the core's modules and files depend on each other one way only
	$(PYTHON) -B scripts/layers.py src

header: ## Regenerate include/nmfvar.h
	NMFVAR_WRITE_HEADER=1 $(CARGO) test -p nmfvar-capi --test header

clean: ## Remove all that was built
	rm -rf $(BUILD) target

help:
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed 's/:.*## /\t/' | sort | expand -t 18
