"""Pages: line detection, orientation, tables, forms and reading order."""
