"""Synthetic glyphs, lines and pages, and augmentation."""
