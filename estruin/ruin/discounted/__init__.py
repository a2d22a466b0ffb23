"""Discounted results, which are those of a ladder that the discounting kills."""
