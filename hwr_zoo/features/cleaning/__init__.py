"""From a scan to the writing alone: colour, printed furniture, paper and stray marks."""
