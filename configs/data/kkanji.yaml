# Real pre-modern brush kanji, 1,080 classes.
_target_: hwr_zoo.data.corpora.kkanji.kkanji
