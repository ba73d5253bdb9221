"""The names and formats of a run's files, and the only use of h5py. It offers `Dataset` and `axis`.
It imports no other folder."""
