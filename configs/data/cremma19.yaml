# Real French lines of the 19th century by ten hands. CREMMA; CC BY 4.0.
_target_: hwr_zoo.data.corpora.archives.cremma19
