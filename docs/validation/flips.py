"""Measures the spin transfer with flips, and draws it beside its laws. `make flips` calls it.

python docs/validation/flips.py FOLDER      writes FOLDER/flips.png, flips.pdf and flips.csv
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import solitongas as sg
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import fraction, number
from solitongas.figures.toolkit.recipes import saved
from solitongas.figures.toolkit.sheet import Sheet

KEYS = {"boundary": "open", "length": 400_000, "times": np.logspace(0, 6, 19), "realisations": 1000}
RATES, RATE_AT_1, EXPONENTS = (0.1, 0.01, 0.003), 0.05, (1, 0, -2)
# The argument for z = (6 + α)/2 ends at α = 2. This gas is only printed.
STEEP = 4


def measure() -> pd.DataFrame:
    """Each gas has a seed of its own, so that their errors are independent."""
    gases = [(8, rate, 0) for rate in RATES] + [(1, RATE_AT_1, each) for each in (*EXPONENTS, STEEP)]
    tables = []
    for seed, (delta, rate, exponent) in enumerate(gases, 1):
        flips = {"flip_rate": rate, "flip_exponent": exponent}
        data = sg.ensemble("spin_transfer", deltas=[delta], seed=seed, cores=None, **flips, **KEYS)
        tables.append(data["spin_transfer"].to_dataframe().reset_index().assign(**flips))
    return pd.concat(tables)


def draw(table: pd.DataFrame) -> Sheet:
    sheet, variance = Sheet(columns=2, height=2), r"$\langle\delta M^2\rangle$"
    frozen, isotropic = table[table["delta"] == 8], table[table["delta"] == 1]
    members = {rf"$\gamma$ = {number(rate)}": frozen[frozen["flip_rate"] == rate] for rate in RATES}
    panel = sheet.panel("Δ = 8", "$t$", variance)
    for rows, look in zip(members.values(), panel.family(members, "time", "variance", False), strict=True):
        panel.curve(rows["time"], rows["variance_theory"], style.SOLID | {"color": look.colour})
    panel.explain("law, nothing fitted", style.SOLID)
    panel = sheet.panel("Δ = 8", "$t$", f"running exponent of {variance}", y="linear")
    panel.family(members, "time", "exponent")
    panel.level(1 / 4, style.DASHED, "$1/z$ = 1/4")

    title = rf"Δ = 1, $\gamma_s = {RATE_AT_1}\,s^\alpha$"
    members = {rf"$\alpha$ = {number(a)}": isotropic[isotropic["flip_exponent"] == a] for a in EXPONENTS}
    growth = sheet.panel(title, "$t$", variance)
    growth.family(members, "time", "variance", joined=False)
    panel = sheet.panel(title, "$t$", f"running exponent of {variance}", y="linear")
    for alpha, rows, look in zip(
        EXPONENTS, members.values(), panel.family(members, "time", "exponent"), strict=True
    ):
        power, dashed, last = 2 / (6 + alpha), style.DASHED | {"color": look.colour}, rows.iloc[-1]
        growth.power_law((last["time"], last["variance"]), 100, power, dashed, f"slope {fraction(power)}")
        panel.level(power, dashed, f"$1/z$ = {fraction(power)}")
    sheet.finish()
    return sheet


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    (found := measure()).to_csv(folder / "flips.csv", index=False)
    with style.applied():
        for suffix, content in saved(draw(found).figure).items():
            (folder / f"flips.{suffix}").write_bytes(content)
    shown = ["delta", "flip_rate", "flip_exponent", "variance", "variance_error", "variance_theory"]
    print(
        found[found["time"] == found["time"].max()][[*shown, "exponent", "exponent_error"]].to_string(
            index=False
        )
    )
    print(f"The figure is {folder / 'flips.png'}")
