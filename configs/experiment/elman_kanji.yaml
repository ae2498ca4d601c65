# @package _global_
# The first two rows of experiment=elman on as many classes as the paper has, in synthetic pen writing.
defaults:
  - override /model: elman
  - override /data: kanji

validate: false
score_train: true
model: {features: contour, coarse: euclidean, hidden: 32, candidates: 10, rounds: 3, steps: 250, copies: 0, fuse: false}

variants:
  euclidean: {model: {rounds: 0}}
  6_steps: {}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns: {training: train/accuracy, among the candidates: train/coarse_recall, validation: val/accuracy, test: test/accuracy}
  paper: {euclidean: 95.08 / 92.47, 6_steps: 99.17 / 91.90}
