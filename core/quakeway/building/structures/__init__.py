"""The bridges of an inventory: where each lies, which roads it closes and how strong it is."""
