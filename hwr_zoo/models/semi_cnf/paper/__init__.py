"""The form of the paper: a cutter, a classifier of regions, and a lattice with a bigram on its edges."""
