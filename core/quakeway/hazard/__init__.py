"""From the source to the shaking: source cells, ground-motion models and correlation."""
