"""All that only older checkpoints need."""
