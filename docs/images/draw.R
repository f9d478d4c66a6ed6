# Draws the pictures of the README and the manual into the given folder: `make r-images`.

library(nmfvar)

png(file.path(commandArgs(trailingOnly = TRUE), "forecast.png"), 1320, 640, res = 130)
fit <- nmfvar_auto(Seatbelts[, c("DriversKilled", "drivers", "front", "rear")])
plot(predict(fit, n.ahead = 24))
invisible(dev.off())
