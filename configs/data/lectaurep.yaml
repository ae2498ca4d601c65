# Real cells of French notaries' registers: names, dates and sums. LECTAUREP; CC BY 4.0.
_target_: hwr_zoo.data.corpora.archives.lectaurep
