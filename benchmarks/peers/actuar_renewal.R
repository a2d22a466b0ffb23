# Usage: Rscript actuar_renewal.R CAPITAL...  Prints the seconds for one model, then the ruin probabilities.
if (!suppressMessages(require(actuar, quietly = TRUE))) quit(status = 3)
capitals <- as.numeric(commandArgs(trailingOnly = TRUE))
# The premium is folded into the waits, so that time is counted in premium earned.
solve <- function() {
  ruin(claims = "exponential", par.claims = list(rate = 1), wait = "Erlang",
       par.wait = list(shape = 2, rate = 2 / 1.2), tol = 1e-12, maxit = 1e4)(capitals)
}
ruin_ever <- solve()
seconds <- system.time(for (i in 1:20) solve())[["elapsed"]] / 20
cat(format(c(seconds, ruin_ever), digits = 12))
