"""The texts and hands of the Japanese recipe."""
