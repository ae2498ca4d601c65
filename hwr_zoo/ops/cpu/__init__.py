"""Compiled twins of recursions that tensors run slowly on a CPU, and the beam searches."""
