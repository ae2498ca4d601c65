# Real pen strokes of words, mostly English, split by writer. International Unipen Foundation; CC BY 4.0.
_target_: hwr_zoo.data.corpora.unipen_words.unipen_words
words: null  # draw so many from each split; null: all
seed: null  # of that draw
