"""The profiles that several tests start from. The file is also a plug-in."""

import numpy as np

import solitongas as sg


@sg.local_equilibrium
def bump(x, *, width=200.0):
    return {"densities": [0.2 + 0.5 * np.exp(-((x / width) ** 2))]}


@sg.local_equilibrium
def pair(x, *, width=400.0):
    bell, slope = np.exp(-((x / width) ** 2)), np.tanh(x / width)
    densities = [0.1 + 0.1 * bell, 0.08 - 0.05 * slope]
    return {"densities": densities, "temperature": 1 + 0.5 * slope, "drift": 0.3 * bell}


@sg.local_equilibrium
def ramp(x, *, width=100.0):
    return {"up": 0.2 + 0.1 * np.tanh(x / width)}
