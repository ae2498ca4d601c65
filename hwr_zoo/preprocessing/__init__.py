"""From a picture to a normalised line or glyph."""
