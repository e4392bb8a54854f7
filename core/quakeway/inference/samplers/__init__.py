"""The ways to draw from a posterior. Each gives rounds of tallies, and `run` adds them up."""
