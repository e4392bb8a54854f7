"""A posterior for people and programs outside the room."""
