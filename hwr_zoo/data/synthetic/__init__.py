"""Synthetic writers, made from KanjiVG strokes."""
