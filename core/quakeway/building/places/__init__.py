"""Where people and hospitals are, and where they join the roads."""
