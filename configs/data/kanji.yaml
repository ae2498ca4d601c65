# ETL9B's classes by synthetic writers. No download.
_target_: hwr_zoo.data.corpora.kanji.kanji
classes: 3036
train_writers: 40
val_writers: 1
test_writers: 5
hands: null  # varied: the letterforms and pens of data=japanese, which needs its fonts; null: KanjiVG's strokes
