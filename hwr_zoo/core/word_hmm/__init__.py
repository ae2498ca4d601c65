"""Character HMMs chained into words: the model of `context_hmm`, and the first aligner of `semi_cnf`."""
