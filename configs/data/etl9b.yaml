# ETL9B's 3,036 classes, if you hold them.
_target_: hwr_zoo.data.corpora.etl.etl9b
