"""Synthetic pages."""
