"""The time, memory and disk that a run will take, and the refusal of one that cannot fit.
It imports `observables`, and of `launch` only `environment`."""
