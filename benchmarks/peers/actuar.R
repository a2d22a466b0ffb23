# Usage: Rscript actuar.R STEP CAPITAL...  Prints the seconds for one model, then the ruin probabilities.
if (!suppressMessages(require(actuar, quietly = TRUE))) quit(status = 3)
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
step <- arguments[1]
capitals <- arguments[-1]
ladder <- function(x) levlnorm(x, -1.62, 1.8) / mlnorm(1, -1.62, 1.8)
seconds <- system.time({
  masses <- discretize(ladder(x), from = 0, to = max(capitals) + 2 * step, step = step, method = "rounding")
  # The recursion is stopped at the largest capital, which it warns of.
  total <- suppressWarnings(aggregateDist("recursive", model.freq = "geometric", model.sev = masses,
                                          prob = 0.1 / 1.1, x.scale = step, maxit = length(masses), tol = 1e-12))
  ruin <- approx(knots(total) + step / 2, 1 - total(knots(total)), capitals, rule = 2)$y
})[["elapsed"]]
cat(format(c(seconds, ruin), digits = 12))
