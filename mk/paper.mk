# The figures of docs/paper.md.

.PHONY: paper
paper: ## Recompute the paper's figures from the raw files in NMFVAR_DATA
	$(CARGO) run --release --locked --example paper
