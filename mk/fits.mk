# Two more builds of the example fit for firmware-test: in more memory, and by the general solver.

$(FIRMWARE)/fits/fit_%.c: $(FIRMWARE_TESTS)/fit_%.h $(FIRMWARE_SOURCE)/fit.c
	@mkdir -p $(@D)
	@cat $^ > $@

.PRECIOUS: $(FIRMWARE)/fits/fit_%.c

$(eval $(call board_rules,m4,covid,$(FIRMWARE)/fits))
$(foreach board,m4 m0,$(eval $(call board_rules,$(board),canada,$(FIRMWARE)/fits)))

firmware-test: $(call firmware_images,covid,fit_general fit_roomy,m4) \
	$(call firmware_images,canada,fit_general,m4 m0)
