"""The time, memory and disk that a run will take.
It imports `observables`, and nothing of `launch`."""
