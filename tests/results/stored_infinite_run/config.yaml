# The config of results/, which release 9717caa made. Its files stay as they are, except that run.json names
# the plug-in without its folder. crossed.txt is that plug-in.
boundary: infinite
deltas: [1]
s_max: 200
times: [10, 100]
cuts: 2
realisations: 10
batch_size: 4
groups: 3
seed: 5
keep_batches: false
plugins: [crossed.py]
