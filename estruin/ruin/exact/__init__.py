"""The exact solvers, which invert transforms of the ladder."""
