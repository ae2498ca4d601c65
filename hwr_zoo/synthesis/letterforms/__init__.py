"""Where the shapes of characters come from: stroke data, fonts and real glyphs."""
