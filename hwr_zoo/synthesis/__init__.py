"""Synthetic writing, which docs/synthesis.md explains.

`letterforms` are written by the `engine`, or set by `printing`, and put on paper by `augmentation`. `japanese` and
`latin` are the endless recipes, `fixed_sets` the seeded benchmark sets, and `pages` composes lines into pages.
"""
