# @package _global_
# Tanaka et al., tables 6 to 8: less data for the lattice weights, and more epochs on it.
defaults:
  - override /model: semi_cnf
  - override /data: names

validate: false
seeds: 3
model: {features: paper, max_pieces: 6, max_width: 2.5}

variants:
  crf_full_10: {model: {energy: crf, supervision: full, lattice_share: 0.1, lattice_epochs: 24}}
  crf_full_30: {model: {energy: crf, supervision: full, lattice_share: 0.3, lattice_epochs: 12}}
  cnf_full_10: {model: {energy: cnf, supervision: full, lattice_share: 0.1, lattice_epochs: 8}}
  cnf_full_30: {model: {energy: cnf, supervision: full, lattice_share: 0.3, lattice_epochs: 4}}
  cnf_weak_10: {model: {energy: cnf, supervision: weak, lattice_share: 0.1, lattice_epochs: 8}}
  cnf_weak_30: {model: {energy: cnf, supervision: weak, lattice_share: 0.3, lattice_epochs: 4}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns:
    text precision: test/text_precision
    text recall: test/text_recall
    segment precision: test/segment_precision
    segment recall: test/segment_recall
  paper:
    crf_full_10: text recall 91.89
    crf_full_30: text recall 92.21
    cnf_full_10: text recall 97.58
    cnf_full_30: text recall 97.96
    cnf_weak_10: text recall 97.56
    cnf_weak_30: text recall 97.93
