"""The texts and hands of the Latin recipe."""
