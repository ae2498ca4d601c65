# ETL9B's classes by synthetic writers. No download.
_target_: hwr_zoo.data.corpora.kanji.kanji
classes: 3036
train_writers: 40
val_writers: 1
test_writers: 5
