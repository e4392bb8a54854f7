"""A scenario from the files that agencies have."""
