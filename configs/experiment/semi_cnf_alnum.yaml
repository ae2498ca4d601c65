# @package _global_
# Tanaka et al., table 5, on synthetic lines. Each seed would need its own classifier, so there is one.
defaults:
  - override /model: semi_cnf
  - override /data: alnum

validate: false
model: {features: paper, max_pieces: 6, max_width: 2.5, lattice_epochs: 8}

variants:
  crf_full: {model: {energy: crf, supervision: full, lattice_epochs: 24}}
  crf_full_raw: {model: {energy: crf, supervision: full, lattice_epochs: 24, features: paper_raw}}
  cnf_full: {model: {energy: cnf, supervision: full}}
  cnf_weak: {model: {energy: cnf, supervision: weak}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns:
    text precision: test/text_precision
    text recall: test/text_recall
    segment precision: test/segment_precision
    segment recall: test/segment_recall
  paper: {crf_full: text recall 79.55, cnf_full: text recall 81.21, cnf_weak: text recall 81.09}
