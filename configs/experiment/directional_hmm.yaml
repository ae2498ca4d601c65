# @package _global_
# Nishimura et al., tables 1 to 3. With ETL6 at hand, add data=etl6.
defaults:
  - override /model: directional_hmm
  - override /data: emnist_capitals

validate: false
model: {both_scans: false, upright: false, choices: 1, states: 28, epochs: 6, copies: 0, weigh_streams: false}

variants:
  peripheral: {model: {filters: peripheral, states: 14}}
  filter_1: {model: {filters: 1}}
  filter_2: {model: {filters: 2}}
  filter_3: {model: {filters: 3}}
  filter_4: {model: {filters: 4}}
  all_four: {model: {filters: directional}}
  all_four_14_states: {model: {filters: directional, states: 14}}
  all_four_40_states: {model: {filters: directional, states: 40}}
  all_four_stride_2: {model: {filters: directional, reading: quadrant, states: 14}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns: {validation: val/accuracy, top 1: test/accuracy, top 2: test/top2, top 3: test/top3}
  paper:
    peripheral: 82.1 / 92.4 / 95.4
    filter_1: 94.5 / 94.9 / 95.0
    filter_2: 94.2 / 95.0 / 95.1
    filter_3: 93.9 / 95.2 / 95.3
    filter_4: 94.9 / 95.4 / 95.5
    all_four: 98.5 / 99.1 / 99.3
