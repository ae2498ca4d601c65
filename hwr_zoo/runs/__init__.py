"""Training and testing from a config, and the run folder that results."""
