"""Surpluses that can be ruined only at steps: renewal arrivals, random walks, and a process seen once a period."""
