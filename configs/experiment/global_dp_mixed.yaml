# @package _global_
# Mori et al. as they test: UNIPEN digits with the same writers in every split. The seed draws 2,000 for each split.
# The last variant counts each point once in equation 3.
defaults:
  - override /model: global_dp
  - override /data: unipen

validate: false
data: {digits: 2000, mixed_writers: true, seed: "${seed}"}
model: {band: null, warp_penalty: 0.0, reorder_penalty: null, shape_weight: 0.0, size_weight: 0.0, vote: 0.0,
  slanted_references: false, shortlist: 128}

variants:
  alpha_0.0: {model: {alpha: 0.0}}
  alpha_0.8: {model: {alpha: 0.8}}
  alpha_0.8_once: {model: {alpha: 0.8, count_points_once: true}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns: {validation: val/accuracy, test: test/accuracy}
  paper: {alpha_0.0: "94.5", alpha_0.8: "95.5 at its best alpha"}
