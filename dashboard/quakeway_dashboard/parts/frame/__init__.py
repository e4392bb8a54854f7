"""What surrounds every page: the user, the open incident, its news and an exercise's clock."""
