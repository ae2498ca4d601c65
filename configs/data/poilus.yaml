# Real lines of French wills of 1914-18 by 137 writers.
_target_: hwr_zoo.data.corpora.french.poilus
