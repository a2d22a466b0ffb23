"""The whole job: a request in, typed results out."""
