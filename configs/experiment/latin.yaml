# @package _global_
# The shipped Latin-script reader. Run it again to resume. See hwr_zoo/pretrained/latin.md.
defaults:
  - override /model: crnn
  - override /data: latin

model: {init: latin, steps: 10400, cool_down: 0.8, dropout: 0.0, learning_rate: 0.0007}
seed: 5  # each further run needs a new one, or it would repeat the lines that the weights have seen
