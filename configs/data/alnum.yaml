# Made-up part numbers, e-mail addresses and amounts, set from real EMNIST glyphs.
_target_: hwr_zoo.data.corpora.alnum.alnum
train_lines: 2000
val_lines: 200
test_lines: 500
