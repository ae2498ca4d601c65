"""Letterforms written in a manner, set into a line and inked."""
