# What scripts/results.py runs, in order, each in a folder of its name. {runs} is the folder that holds them all.
runs:
  names: train model=semi_cnf data=names
  names_tomoe: evaluate checkpoint={runs}/names data=names_tomoe
  addresses: train model=semi_cnf data=addresses
  dhsd_hmm: train model=context_hmm data=dhsd
  dhsd_hmm_exact: evaluate checkpoint={runs}/dhsd_hmm data=dhsd exact=true
  dhsd_cim: train model=context_hmm model.contexts=cim validate=false data=dhsd
  dhsd_semi_cnf: train model=semi_cnf data=dhsd
  hand_34_before: evaluate checkpoint={runs}/dhsd_semi_cnf data=dhsd data.hand=34
  hand_34_after: train model=semi_cnf model.init={runs}/dhsd_semi_cnf data=dhsd data.hand=34
  hand_35_before: evaluate checkpoint={runs}/dhsd_semi_cnf data=dhsd data.hand=35
  hand_35_after: train model=semi_cnf model.init={runs}/dhsd_semi_cnf data=dhsd data.hand=35
  dhsd_crnn: train model=crnn data=dhsd
  crnn_34_before: evaluate checkpoint={runs}/dhsd_crnn data=dhsd data.hand=34
  crnn_34_after: train model=crnn model.init={runs}/dhsd_crnn data=dhsd data.hand=34
  crnn_35_before: evaluate checkpoint={runs}/dhsd_crnn data=dhsd data.hand=35
  crnn_35_after: train model=crnn model.init={runs}/dhsd_crnn data=dhsd data.hand=35
  latin_35_before: evaluate checkpoint=latin data=dhsd data.hand=35
  latin_35_after: train model=crnn model.init=latin data=dhsd data.hand=35
  nothing_35: train model=crnn data=dhsd data.hand=35
  copiste_crnn: train model=crnn data=copiste
  dhsd_combined: evaluate checkpoint=[{runs}/dhsd_crnn,{runs}/dhsd_hmm] data=dhsd
  capitals_hmm: train model=directional_hmm data=emnist_capitals
  capitals_cnn: train model=cnn data=emnist_capitals
  kkanji_elman: train model=elman data=kkanji
  kkanji_cnn: train model=cnn data=kkanji
  kanji_elman: train model=elman data=kanji
  tomoe_elman: evaluate checkpoint={runs}/kanji_elman data=tomoe
  pendigits: train model=global_dp data=pendigits
  pendigits_exact: evaluate checkpoint={runs}/pendigits data=pendigits exact=true
  unipen: train model=global_dp data=unipen

experiments:
  - semi_cnf_names
  - semi_cnf_addresses
  - semi_cnf_alnum
  - semi_cnf_volume
  - semi_cnf_hard
  - context_hmm
  - context_hmm_few
  - context_hmm_settings
  - context_hmm_joined
  - context_hmm_joined_lexicon
  - directional_hmm
  - elman
  - elman_decay
  - elman_kanji
  - global_dp
  - global_dp_unipen
  - global_dp_mixed
