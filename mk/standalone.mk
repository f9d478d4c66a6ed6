# Standalone forecasters on emulated chips. The host's library emits them, and no image links it.

STANDALONE := $(FIRMWARE)/standalone
# Each is SERIES-KIND, with a kind that tests/firmware/emitted/emit.c knows.
STANDALONE_SMALL := covid-plain canada-prepared canada-leading
# These need more RAM than an Arduino Uno has.
STANDALONE_LARGE := covid-prepared covid-automatic

.PHONY: standalone-test
firmware-test: standalone-test

STANDALONE_FLAGS := -std=c99 $(C_WARNINGS) -Wdouble-promotion -Os -ffunction-sections -fdata-sections
STANDALONE_BOARDS := $(FIRMWARE_SOURCE)/boards

standalone_m4_CC = $(m4_CC)
standalone_m4_FILES = $(m4_FILES) start.c
standalone_m4_LINK := -L$(STANDALONE_BOARDS) -T m4.ld -nostartfiles -Wl,-z,noexecstack
standalone_avr_CC := avr-gcc -mmcu=atmega328p
standalone_avr_FILES := avr.c

$(STANDALONE)/emit-%: $(FIRMWARE_TESTS)/emitted/emit.c $(FIRMWARE)/%/series.h $(STATIC_LIBRARY)
	@mkdir -p $(@D)
	@$(LINK_C) -I$(FIRMWARE)/$*

# $(call standalone_case,SERIES-KIND). The rule also writes model.c and samples.h.
define standalone_case
$(STANDALONE)/$1/expected: $(STANDALONE)/emit-$(firstword $(subst -, ,$1))
	@mkdir -p $$(@D)
	$$< $(lastword $(subst -, ,$1)) $$(@D) >$$@
endef

$(foreach case,$(STANDALONE_SMALL) $(STANDALONE_LARGE),$(eval $(call standalone_case,$(case))))

$(STANDALONE)/example/pump.c: $(FIRMWARE)/canada/train-host.elf
	@mkdir -p $(@D)
	$< $(@D)/trained.c $(@D)/trained.nmfvar $@

# $(call standalone_board,BOARD)
define standalone_board
standalone_$1_INPUTS := $(addprefix $(STANDALONE_BOARDS)/,$(standalone_$1_FILES) report.c) $(BOARD_INPUTS)
standalone_$1_IMAGE = $(standalone_$1_CC) $(STANDALONE_FLAGS) -Iinclude -I$(STANDALONE_BOARDS) -I$$(@D) \
	$(standalone_$1_LINK) -Wl,--gc-sections $$(filter %.o %.c,$$(filter-out %/pump.c,$$^)) -o $$@

$(STANDALONE)/%/model-$1.o: $(STANDALONE)/%/expected
	@$(standalone_$1_CC) $(STANDALONE_FLAGS) -Wconversion -c $$(@D)/model.c -o $$@

$(STANDALONE)/%/run-$1.elf: $(FIRMWARE_TESTS)/emitted/run.c $(STANDALONE)/%/model-$1.o $$(standalone_$1_INPUTS)
	@echo "link $$@"
	@$$(standalone_$1_IMAGE)

$(STANDALONE)/example/standalone-$1.elf: $(FIRMWARE_SOURCE)/standalone.c $(STANDALONE)/example/pump.c \
		$$(standalone_$1_INPUTS)
	@echo "link $$@"
	@$$(standalone_$1_IMAGE) -I$(FIRMWARE)/canada

.PRECIOUS: $(STANDALONE)/%/model-$1.o
endef

$(foreach board,m4 avr,$(eval $(call standalone_board,$(board))))

STANDALONE_IMAGES := $(foreach case,$(STANDALONE_SMALL) $(STANDALONE_LARGE),$(STANDALONE)/$(case)/run-m4.elf) \
	$(STANDALONE_SMALL:%=$(STANDALONE)/%/run-avr.elf) \
	$(foreach board,m4 avr,$(STANDALONE)/example/standalone-$(board).elf)

standalone-test: $(STANDALONE_IMAGES) ## Run standalone forecasters on an emulated Cortex-M4F and Arduino Uno
	@$(FIRMWARE_CHECK)/standalone.py $^
