"""Where jobs run: this machine or Slurm, and the launcher of their ranks.
Of the folders of `launch`, it imports only `cost`."""
