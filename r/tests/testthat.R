library(testthat)
library(nmfvar)

test_check("nmfvar")
