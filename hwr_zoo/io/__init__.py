"""File formats, read and written. Decoding changes no ink."""
