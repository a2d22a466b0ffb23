"""The claims as the likelihood sees them."""
