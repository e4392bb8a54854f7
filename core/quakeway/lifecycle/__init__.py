"""The risk and resilience of an ageing network, after Capacci and Biondini."""
