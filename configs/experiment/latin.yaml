# @package _global_
# The shipped Latin-script reader. Run it again to resume. See hwr_zoo/pretrained/latin.md.
defaults:
  - override /model: crnn
  - override /data: latin

model: {init: latin, steps: 16000, cool_down: 0.4, dropout: 0.0, learning_rate: 0.001}
