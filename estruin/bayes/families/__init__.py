"""The tail families."""
