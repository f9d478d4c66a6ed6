# Paths and settings that users type stay text: make would otherwise expand a `$` in them, both in
# recipes and, from version 4.4, for every $(shell ...). So this file sorts first. Recipes get the
# values through the environment, where the shell leaves them alone too.

RUN_SETTINGS := RANK LAGS HORIZON MISSING CORRECT MAX_RADIUS
INSTALL_PATHS := PREFIX DESTDIR LIBDIR INCLUDEDIR
COMPARE_SETTINGS := OLD NEW CASES ROUNDS

$(foreach name,DATA $(RUN_SETTINGS) $(INSTALL_PATHS) $(COMPARE_SETTINGS),$(if $(value $(name)), \
	$(eval override $(name) := $$(value $(name)))))
