"""The reports of an incident, kept on disk."""
