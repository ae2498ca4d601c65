# Real lines of modern French by 234 writers.
_target_: hwr_zoo.data.corpora.french.copiste
longest: null  # keep only lines of at most so many characters
