"""Text, buttons, tables, plots and the find box, for any page."""
