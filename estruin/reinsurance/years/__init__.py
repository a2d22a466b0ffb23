"""Years of claims under yearly treaty terms, for one line or several, by simulation."""
