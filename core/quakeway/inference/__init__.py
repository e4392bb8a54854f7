"""From reports to a posterior: the Gaussian update, the samplers and their errors."""
