"""How the claims arrive in time."""
