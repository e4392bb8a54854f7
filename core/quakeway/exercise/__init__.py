"""Training exercises: a hidden earthquake, orders on a clock, and a debrief."""
