# Real lines of modern French by 234 writers.
_target_: hwr_zoo.data.corpora.french.copiste
longest: null  # keep only lines of at most so many characters
lexicon_size: null  # score against a lexicon of so many whole lines
