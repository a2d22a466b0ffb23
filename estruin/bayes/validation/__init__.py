"""Checks of a posterior against the history."""
