"""Functions that draw a table on axes, in one style."""
