"""Totals among the rows, and doubts about a table or a history."""
