"""Plain character HMMs with Gaussian mixtures: the base of `context_hmm`, and the aligner of `semi_cnf`."""
