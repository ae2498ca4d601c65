# Real German place names by 37 writers.
_target_: hwr_zoo.data.corpora.dhsd.dhsd
lexicon_size: 1000
