# Lints the package and the given scripts, and checks that man/ and NAMESPACE are up to date. Run it
# from the repository's root, with the package installed.

options(lintr.linter_file = normalizePath("r/.lintr"))
scripts <- c(Sys.glob("r/tools/*.R"), commandArgs(trailingOnly = TRUE))
lints <- c(list(lintr::lint_package("r")), lapply(scripts, lintr::lint))
for (found in lints) print(found)

copy <- tempfile()
dir.create(copy)
stopifnot(file.copy(c("r/DESCRIPTION", "r/R"), copy, recursive = TRUE))
suppressMessages(roxygen2::roxygenise(copy))
generated <- function(root) {
  files <- c("NAMESPACE", file.path("man", list.files(file.path(root, "man"))))
  lapply(stats::setNames(file.path(root, files), files), readLines)
}
# Another roxygen2 lays the same pages out differently.
same_roxygen <- read.dcf("r/DESCRIPTION", "RoxygenNote")[1] == utils::packageVersion("roxygen2")
if (!same_roxygen) {
  message("skipped: man/ was written by another version of roxygen2")
} else if (!identical(generated(copy), generated("r"))) {
  stop("r/man or r/NAMESPACE is out of date: run `make r-docs`")
}
quit(status = as.integer(sum(lengths(lints)) > 0))
