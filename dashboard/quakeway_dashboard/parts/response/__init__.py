"""The response screen, which runs a shift in a real incident or an exercise."""
