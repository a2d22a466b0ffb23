"""The limit theorems for a large capital."""
