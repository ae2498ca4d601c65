# Endless synthetic Japanese in many hands. Needs fonts and corpora: see hwr_zoo/pretrained/japanese.md.
_target_: hwr_zoo.data.corpora.japanese.japanese
val: []  # files of real lines, to watch training and fit the confidence on; empty: synthetic ones
lines: 300  # in each fixed part
