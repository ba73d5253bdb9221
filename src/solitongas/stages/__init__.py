"""The jobs, run as `python -m solitongas.stages`, with their ranks and the record of what shapes a file.
It imports any folder but `launch`."""
