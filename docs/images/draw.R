# Draws the pictures of the README and the manual into the given folder: `make r-images`.

library(nmfvar)

# The model sees ten years, so that its forecast of the last two stands beside what happened.
fit <- nmfvar(window(AirPassengers, end = c(1958, 12)), rank = 1, lags = 12, transform = "log10")
forecast <- predict(fit, n.ahead = 24)
ahead <- as.numeric(time(forecast$mean))
colours <- c(observed = "grey55", model = "#1B5E9E", band = "#C9DCEF")

png(file.path(commandArgs(trailingOnly = TRUE), "forecast.png"), 1320, 540, res = 130)
par(mar = c(2.2, 4, 2.2, 0.8), mgp = c(2.6, 0.6, 0), tcl = -0.3, las = 1, bty = "l")
plot(AirPassengers, type = "n", ylim = range(AirPassengers, forecast$upper),
     ylab = "Passengers a month (thousands)")
title("AirPassengers: fitted to 1949-1958, forecast for 1959-1960", adj = 0, cex.main = 1)
polygon(c(ahead, rev(ahead)), c(forecast$lower, rev(forecast$upper)), col = colours[["band"]],
        border = NA)
abline(v = ahead[1] - 1 / 24, lty = 3, col = colours[["observed"]])
lines(AirPassengers, col = colours[["observed"]], lwd = 2)
lines(fitted(fit), col = colours[["model"]])
lines(forecast$mean, col = colours[["model"]], lwd = 2.5)
legend("topleft", c("observed", "fitted, one month ahead", "forecast", "95% interval"),
       col = colours[c(1, 2, 2, 3)], lwd = c(2, 1, 2.5, 9), bty = "n", inset = 0.02)
invisible(dev.off())
