# The desktop C examples.

.PHONY: examples run

examples: $(BUILD)/forecast $(BUILD)/minimal ## Build the C examples

$(BUILD)/forecast: $(CSV_READER)
$(BUILD)/forecast $(BUILD)/minimal: $(BUILD)/%: c_examples/%.c include/nmfvar.h $(BUILD)/libnmfvar.a
	$(LINK_C)

# The shipped series is monthly, so by default it looks back a year.
ifeq ($(DATA),)
override DATA := data/seatbelts.csv
LAGS ?= 12
endif

$(foreach name,DATA $(RUN_SETTINGS),$(eval run: export $(name) := $$($(name))))
run: all examples ## Fit and forecast a CSV file: [DATA= RANK= LAGS= HORIZON= MISSING= CORRECT= MAX_RADIUS=]
	@case $$DATA in \~/*) DATA=$$HOME$${DATA#\~} ;; esac; \
		$(BUILD)/forecast "$$DATA" $(foreach name,$(RUN_SETTINGS),$${$(name):+"$(name)=$$$(name)"})
