"""Ruin when the surplus earns interest."""
