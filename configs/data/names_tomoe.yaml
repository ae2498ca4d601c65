# Names set from one real hand. For evaluation only.
_target_: hwr_zoo.data.corpora.names.names_tomoe
val_lines: 400
test_lines: 1000
vertical: false
