# @package _global_
# The shipped Japanese reader. Run it again to resume. See hwr_zoo/pretrained/japanese.md.
defaults:
  - override /model: semi_cnf
  - override /data: japanese

model: {init: japanese, steps: 7000, cool_down: 0, averaged: 0.9, dropout: 0.0, learning_rate: 0.0005}
seed: 5  # each further run needs a new one, or it would repeat the lines that the weights have seen
