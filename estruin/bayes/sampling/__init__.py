"""Draws from a PyMC model, and whether they can be trusted."""
