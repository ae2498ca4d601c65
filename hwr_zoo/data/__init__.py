"""Samples, file formats, corpora and synthetic writing."""
