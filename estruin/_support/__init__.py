"""What every folder may use: arrays, checks, numerics, display, files, executors and progress."""
