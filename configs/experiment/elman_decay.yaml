# @package _global_
# Whether weight decay keeps the paper's networks from learning their training samples, or from reading new ones.
# Each class trains on 30 samples and validates on 10. With so few classes the truth is nearly always a candidate.
defaults:
  - override /model: elman
  - override /data: kkanji

validate: false
score_train: true
data: {samples: 30, classes: 60}
model: {features: contour, coarse: euclidean, hidden: 32, candidates: 10, rounds: 3, steps: 375, copies: 0, fuse: false}

variants:
  euclidean: {model: {rounds: 0}}
  decay_4: {model: {weight_decay: 4.0}}
  decay_1: {model: {weight_decay: 1.0}}
  decay_0: {model: {weight_decay: 0.0}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns: {training: train/accuracy, among the candidates: train/coarse_recall, validation: val/accuracy, test: test/accuracy}
