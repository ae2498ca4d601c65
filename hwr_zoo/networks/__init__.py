"""The networks and the optimiser that several methods share."""
