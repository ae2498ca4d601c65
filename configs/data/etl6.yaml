# ETL6's capitals, if you hold them.
_target_: hwr_zoo.data.corpora.etl.etl6
train_per_class: 600
