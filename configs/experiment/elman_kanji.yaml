# @package _global_
# experiment=elman on synthetic pen writing in varied hands, by the number of samples a class.
defaults:
  - override /model: elman
  - override /data: kanji

validate: false
score_train: true
seeds: 3
data: {hands: varied, classes: 200, test_writers: 30}
model: {features: contour, coarse: euclidean, hidden: 32, candidates: 10, rounds: 6, steps: 500, copies: 0, fuse: false}

variants:
  euclidean_10: {data: {train_writers: 10}, model: {rounds: 0}, seeds: 1}
  6_steps_10: {data: {train_writers: 10}, model: {steps: 125}}
  euclidean_20: {data: {train_writers: 20}, model: {rounds: 0}, seeds: 1}
  6_steps_20: {data: {train_writers: 20}, model: {steps: 250}}
  euclidean_40: {data: {train_writers: 40}, model: {rounds: 0}, seeds: 1}
  6_steps_40: {data: {train_writers: 40}, model: {steps: 500}}
  12_steps_40: {data: {train_writers: 40}, model: {layouts: 2}}
  euclidean_80: {data: {train_writers: 80}, model: {rounds: 0}, seeds: 1}
  6_steps_80: {data: {train_writers: 80}, model: {steps: 1000}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns: {training: train/accuracy, test: test/accuracy}
