# Real Japanese addresses by synthetic writers. Needs the [addresses] extra.
_target_: hwr_zoo.data.corpora.addresses.addresses
train_lines: 600
val_lines: 100
test_lines: 300
vertical: false
