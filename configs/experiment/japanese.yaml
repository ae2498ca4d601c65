# @package _global_
# The shipped Japanese reader. Run it again to resume. See hwr_zoo/pretrained/japanese.md.
defaults:
  - override /model: crnn
  - override /data: japanese

model: {steps: 16000, second_opinion: japanese_semi_cnf, dropout: 0.0, learning_rate: 0.003}
