# @package _global_
# Shinozawa, table 1, at the paper's size: 3,036 classes of 40 samples, and three rounds. The writing is synthetic.
defaults:
  - override /model: elman
  - override /data: kanji

validate: false
score_train: true
data: {hands: varied}
model: {features: contour, coarse: euclidean, hidden: 32, candidates: 10, rounds: 3, steps: 500, copies: 0, fuse: false}

variants:
  euclidean: {model: {rounds: 0}}
  6_steps: {model: {layouts: 1}}
  6_steps_no_decay: {model: {layouts: 1, weight_decay: 0.0}}
  12_steps: {model: {layouts: 2}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns: {training: train/accuracy, validation: val/accuracy, test: test/accuracy}
  paper: {euclidean: 95.08 / 92.47, 6_steps: 99.17 / 91.90, 12_steps: 99.41 / 92.75}
