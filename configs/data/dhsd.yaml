# Real German place names by 37 writers.
_target_: hwr_zoo.data.corpora.dhsd.dhsd
lexicon_size: 1000
hand: null  # a writer from 30 to 37 alone, for fine-tuning: 100 words train and the others test
words: null  # train on so many, drawn at random; null: all
seed: null  # of that draw
