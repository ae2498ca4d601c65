# @package _global_
# Shinozawa, table 1, on the classes that have 40 samples to train. A round of 500 updates shows a network each of its own
# 40 samples 100 times, and there are three, as in the paper. With ETL9B at hand, add data=etl9b.
defaults:
  - override /model: elman
  - override /data: kkanji_full

validate: false
score_train: true
model: {features: contour, coarse: euclidean, hidden: 32, candidates: 10, rounds: 3, steps: 500, copies: 0, fuse: false}

variants:
  euclidean: {model: {rounds: 0}, seeds: 1}
  6_steps: {model: {layouts: 1}}
  12_steps: {model: {layouts: 2}}
  6_steps_fitted: {model: {weight_decay: 0.25, rounds: 8}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns: {training: train/accuracy, among the candidates: train/coarse_recall, test: test/accuracy}
  paper: {euclidean: 95.08 / 92.47, 6_steps: 99.17 / 91.90, 12_steps: 99.41 / 92.75}
