# @package _global_
# Tanaka et al., table 3, on synthetic lines.
defaults:
  - override /model: semi_cnf
  - override /data: names

validate: false
seeds: 3
model: {features: paper, max_pieces: 6, max_width: 2.5, lattice_epochs: 2}

variants:
  crf_full: {model: {energy: crf, supervision: full, lattice_epochs: 6}}
  crf_full_raw: {model: {energy: crf, supervision: full, lattice_epochs: 6, features: paper_raw}}
  cnf_full: {model: {energy: cnf, supervision: full}}
  cnf_weak: {model: {energy: cnf, supervision: weak}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns:
    text precision: test/text_precision
    text recall: test/text_recall
    segment precision: test/segment_precision
    segment recall: test/segment_recall
  paper: {crf_full: text recall 91.99, cnf_full: text recall 98.18, cnf_weak: text recall 98.10}
