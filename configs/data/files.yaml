# Your own data. Each part is a manifest, folder, archive or other known file, or a [list,of,them].
_target_: hwr_zoo.data.corpora.files.files
train: null
val: null  # null: split off from train, by writer where known
test: null
val_share: 0.1
test_share: 0.1
lexicon: null  # the words that may occur; kept in the checkpoint
vertical: false  # lines run from top to bottom

# Detected unless set.
labels: null  # folders: the folders' names, whatever else lies there
encoding: null
path_column: null
text_column: null
writer_column: null
y_axis: auto  # pen files: up or down
level: null  # UNIPEN: the kind of segment, such as WORD; InkML: ink, for whole files
