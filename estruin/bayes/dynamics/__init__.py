"""Moving levels: from a dated history to the coming year."""
