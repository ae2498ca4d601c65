"""Finds the text lines of a page. See docs/pages.md."""

from hwr_zoo.models.line_finder.model import LineFinder, load_finder

__all__ = ["LineFinder", "load_finder"]
