# The R package in r/. All but r-install-test link the library that `make` has built.

R_WORK := $(abspath $(BUILD))/r
R_TARBALL := $(BUILD)/nmfvar_$(shell sed -n 's/^Version: //p' r/DESCRIPTION).tar.gz
R_SOURCES := $(shell find r -type f ! -name '*.o' ! -name '*.so' ! -name '*.a')
R_PREBUILT := NMFVAR_LIB="$(abspath $(STATIC_LIBRARY))"
R_INSTALLED := $(R_WORK)/library/nmfvar/DESCRIPTION
RSCRIPT := R_LIBS="$(R_WORK)/library$${R_LIBS:+:$$R_LIBS}" Rscript

.PHONY: r-package r-test r-check r-lint r-samples r-install-test r-docs r-images bench-r

r-package: $(R_TARBALL) ## Write an R source package, with its crates bundled, to build/

# Building the vignette installs the package, which is what the library is for.
$(R_TARBALL): $(R_SOURCES) $(STATIC_LIBRARY) include/nmfvar.h
	$(R_PREBUILT) CARGO="$(CARGO)" r/tools/bundle $(BUILD)

$(R_INSTALLED): $(R_SOURCES) $(STATIC_LIBRARY) include/nmfvar.h
	@mkdir -p "$(R_WORK)/library"
	rm -rf "$(R_WORK)/nmfvar" && cp -RL r "$(R_WORK)/nmfvar"
	echo 'CFLAGS += $(C_WARNINGS)' >"$(R_WORK)/Makevars"
	$(R_PREBUILT) R_MAKEVARS_USER="$(R_WORK)/Makevars" \
		R CMD INSTALL --preclean --library="$(R_WORK)/library" "$(R_WORK)/nmfvar"

r-test: r-lint r-samples r-check ## Run lintr, testthat and R CMD check on the R package

r-check: $(R_TARBALL)
	$(R_PREBUILT) r/tools/check $(R_TARBALL) "$(R_WORK)/check"

r-lint: $(R_INSTALLED)
	grep -qx 'Version: $(VERSION)' r/DESCRIPTION
	$(RSCRIPT) r/tools/lint.R $(wildcard benches/peers/*.R docs/images/*.R)

r-samples: $(R_INSTALLED)
	$(RSCRIPT) r/tools/run-samples.R $(wildcard README.md) docs/r.md docs/tutorial.md

r-install-test: $(R_TARBALL) ## Install the R package from a checkout, a git URL and its tarball
	r/tools/test-installs $(R_TARBALL)

r-docs: ## Regenerate r/man and r/NAMESPACE
	Rscript -e 'roxygen2::roxygenise("r")'

r-images: $(R_INSTALLED) ## Redraw the pictures in docs/images
	$(RSCRIPT) docs/images/draw.R docs/images

bench-r: $(R_INSTALLED) ## Time a fit from R against the C call; needs NMFVAR_DATA
	$(R_PREBUILT) $(RSCRIPT) benches/peers/r_overhead.R
