"""From claims to a posterior. PyMC is loaded only when a model is built."""
