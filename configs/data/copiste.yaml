# Real lines of modern French by 234 writers.
_target_: hwr_zoo.data.corpora.french.copiste
