"""From a page to its lines, in order."""
