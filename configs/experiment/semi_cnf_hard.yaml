# @package _global_
# The comparison of Tanaka et al. on synthetic lines that are hard to cut, and on real ones.
defaults:
  - override /model: semi_cnf
  - override /data: japanese_lines

validate: false
seeds: 3
model: {features: paper, max_pieces: 6, max_width: 2.5, classifier: glyphs, lattice_epochs: 4}

variants:
  crf_full: {model: {energy: crf, supervision: full}}
  crf_full_raw: {model: {energy: crf, supervision: full, features: paper_raw}}
  cnf_full: {model: {energy: cnf, supervision: full}}
  cnf_weak: {model: {energy: cnf, supervision: weak}}

table:
  _target_: hwr_zoo.runs.tables.metrics_table
  columns:
    text precision: test/text_precision
    text recall: test/text_recall
    segment precision: test/segment_precision
    segment recall: test/segment_recall
    ja_wild character error: ja_wild/horizontal.csv/cer
