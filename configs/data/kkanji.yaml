# Real pre-modern brush kanji, 1,080 classes.
_target_: hwr_zoo.data.corpora.kkanji.kkanji
samples: null  # only the classes with 80 samples: so many of each train (at most 40), and 40 test
classes: null  # with samples: only the first so many of those classes, in Unicode's order
