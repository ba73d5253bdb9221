"""The jobs of the workflow, run as `python -m solitongas.stages`."""
