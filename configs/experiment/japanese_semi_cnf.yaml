# @package _global_
# The shipped semi_cnf, whose classifier the main job starts from. See hwr_zoo/pretrained/japanese_semi_cnf.md.
defaults:
  - override /model: semi_cnf
  - override /data: japanese

model: {glyphs: 1000000, lattice_epochs: 4}
data: {lines: 1000}
