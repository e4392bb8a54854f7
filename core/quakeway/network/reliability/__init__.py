"""The chance that some origin is cut off, when parts fail independently."""
