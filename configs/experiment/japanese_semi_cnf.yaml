# @package _global_
# The shipped semi_cnf in the paper's form. See hwr_zoo/pretrained/japanese_semi_cnf_paper.md.
defaults:
  - override /model: semi_cnf
  - override /data: japanese

model: {glyphs: 1000000, lattice_epochs: 4}
data: {lines: 1000}
