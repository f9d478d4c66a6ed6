# The figures of docs/forecasting.md.

.PHONY: holdout
holdout: ## Score forecasts, intervals and the bootstrap on held-out rows; real cases need NMFVAR_DATA
	$(CARGO) run --release --locked --example holdout
