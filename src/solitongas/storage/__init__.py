"""The names and formats of a run's files, and the only use of h5py.
It imports no other folder."""
