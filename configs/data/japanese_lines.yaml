# A fixed set of the lines that data=japanese writes, with character boxes. Needs the same fonts and corpora.
_target_: hwr_zoo.data.corpora.japanese.japanese_lines
train_lines: 1000
val_lines: 300
test_lines: 500
