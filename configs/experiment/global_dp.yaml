# @package _global_
# Mori et al.: accuracy against alpha and by class, beside Euclidean nearest neighbour and ordinary DTW.
defaults:
  - override /model: global_dp
  - override /data: pendigits

validate: false
model: {alpha: 0.8, band: null, warp_penalty: 0.0, reorder_penalty: null, shape_weight: 0.0, size_weight: 0.0,
  vote: 0.0, slanted_references: false, shortlist: 128}

variants:
  euclidean: {model: {matching: euclidean}}
  dtw: {model: {matching: dtw}}
  alpha_0.0: {model: {alpha: 0.0}}
  alpha_0.2: {model: {alpha: 0.2}}
  alpha_0.4: {model: {alpha: 0.4}}
  alpha_0.6: {model: {alpha: 0.6}}
  alpha_0.8: {model: {alpha: 0.8}}
  alpha_1.0: {model: {alpha: 1.0}}
  alpha_0.8_chain_per_class: {model: {chains: per_class}}

table:
  _target_: hwr_zoo.runs.tables.class_table
  paper: {alpha_0.0: "94.5", alpha_0.8: "95.5 at its best alpha"}
