"""Cells to values, and what a column's name says."""
