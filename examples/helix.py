"""Starting from spins: how fast does a spin helix decay?

python examples/helix.py        three wavelengths in this process, drawn into helix.png
solitongas run config/dry-run.yaml --config plugins=examples/helix.py initial_state=helix wavelength=40 \\
    output=results-helix

For wavelengths ℓ of 40 to 160, the contrast collapses on t/ℓ² at Δ = 2. At Δ = 1 it does not collapse on
t/ℓ^(3/2): longer waves decay later.
"""

import numpy as np

import solitongas as sg


@sg.initial_state
def helix(model, length, random, *, wavelength=200.0):
    """Independent spins with the mean cos(2πx/wavelength)/2, which is the z component of a helix."""
    x = np.arange(int(length)) + 0.5 - length / 2
    is_up = random.random(len(x)) < np.cos(np.pi * x / wavelength) ** 2
    return sg.State.from_spins(is_up)


@sg.observable
def contrast(snapshot, *, wavelength=200.0, periods=4):
    """The amplitude of the wave in the central periods, as a share of its mean at t = 0."""
    edges = np.linspace(-periods / 2, periods / 2, 16 * periods + 1) * wavelength
    # The spins that a wave of full contrast has in each bin.
    full = np.diff(np.sin(2 * np.pi * edges / wavelength)) * wavelength / (4 * np.pi)
    return np.diff(snapshot.magnetisation(edges)) @ full / (full @ full)


def main():
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(8, 3.4), sharey=True, layout="constrained")
    for panel, (delta, z, last) in zip(panels, [(1, 1.5, 2), (2, 2, 0.2)], strict=True):
        for wavelength in (40, 80, 160):
            times = np.linspace(0, last, 21) * wavelength**z
            # Nothing may come back from the ends of the box to the periods that are measured.
            length = round(4 * wavelength + 2 * times[-1], -2) + 400
            keys = {"deltas": delta, "times": times, "length": length, "realisations": 2000}
            table = sg.ensemble(contrast, initial_state=helix, wavelength=wavelength, **keys)["contrast"]
            table = table.sel(delta=delta)
            scaled = times / wavelength**z
            panel.errorbar(scaled, table["mean"], table.mean_error, fmt=".-", label=f"ℓ = {wavelength}")
        panel.set(title=f"Δ = {delta}, z = {z}", xlabel="$t/ℓ^z$")
    panels[0].set(ylabel="contrast")
    panels[0].legend(title="wavelength")
    figure.savefig("helix.png", dpi=130)


if __name__ == "__main__":
    main()
