"""Starting a run: the command, `sg.run`, the lock and the environment.
It imports any other folder, and only `cli` imports it."""
