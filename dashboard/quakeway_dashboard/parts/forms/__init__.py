"""The forms in which reports are typed."""
