# `make` builds the C libraries; `make help` lists the rest. Each file in mk/ holds one topic.

CARGO ?= cargo
BUILD ?= build
CFLAGS ?= -O2
C_WARNINGS := -Wall -Wextra -pedantic -Werror
RUST_SOURCES = Cargo.toml Cargo.lock capi/Cargo.toml $(shell find src capi/src -name '*.rs')
CSV_READER := $(wildcard c_examples/csv/*.[ch])

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.PHONY: all test test-rust lint lint-rust header clean help

include $(sort $(wildcard mk/*.mk))

all: ## Build build/libnmfvar.a and build/libnmfvar.so

test: test-rust ## Run the Rust and C tests; those on real data need NMFVAR_DATA

test-rust:
	$(CARGO) test --workspace --locked

lint: lint-rust ## Run every linter

lint-rust:
	$(CARGO) fmt --all --check
	$(CARGO) clippy --workspace --all-targets --locked -- -D warnings
	RUSTDOCFLAGS=-Dwarnings $(CARGO) doc --no-deps --locked

header: ## Regenerate include/nmfvar.h
	NMFVAR_WRITE_HEADER=1 $(CARGO) test -p nmfvar-capi --test header

clean: ## Remove all that was built
	rm -rf $(BUILD) target

help:
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed 's/:.*## /\t/' | sort | expand -t 18
