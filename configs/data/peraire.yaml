# Real French lines by one hand, much of them in pencil. Chagué, Pérez; CC BY 4.0.
_target_: hwr_zoo.data.corpora.archives.peraire
