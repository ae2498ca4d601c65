# Real English lines from letters of 1905. Guimarães, Maurel, Ozturk, Chagué; CC BY 4.0.
_target_: hwr_zoo.data.corpora.archives.stanford
