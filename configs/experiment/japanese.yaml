# @package _global_
# The shipped Japanese reader. Run it again to resume. See hwr_zoo/pretrained/japanese.md.
defaults:
  - override /model: semi_cnf
  - override /data: japanese

model: {init: japanese, steps: 10000, cool_down: 0.4, dropout: 0.0, learning_rate: 0.0008}
