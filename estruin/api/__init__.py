"""The public faces of the jobs that run through several folders."""
