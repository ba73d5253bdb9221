"""A quantity and a figure of your own: how an open sample expands.

solitongas run config/dry-run.yaml --config plugins=examples/front.py boundary=open region=all \\
    output=results-front
"""

import solitongas as sg


@sg.observable
def front(snapshot):
    """The position of the rightmost particle."""
    return snapshot.positions.max()


@sg.figure
def front_plot(results, figure):
    """How far the rightmost particle has moved."""
    axes = figure.subplots()
    for delta in results.deltas:
        front = results.estimates["front"].sel(delta=delta)
        moved = front["mean"] - front["mean"][0]
        axes.errorbar(front.time, moved, front.mean_error, fmt="o-", label=f"Δ = {delta:g}")
    axes.set(xlabel="$t$", ylabel="advance of the front")
    axes.legend()
