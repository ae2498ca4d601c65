"""From a picture or pen strokes to arrays."""
