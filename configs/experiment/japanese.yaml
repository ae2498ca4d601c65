# @package _global_
# The shipped Japanese reader. Run it again to resume. See hwr_zoo/pretrained/japanese.md.
defaults:
  - override /model: crnn
  - override /data: japanese

model: {steps: 9000, dropout: 0.0, learning_rate: 0.003}
