"""Verdicts on the statements of arXiv:2603.02171.
It imports `observables` and all that lies below that."""

from collections.abc import Mapping
from functools import partial

from solitongas.claims import rule
from solitongas.claims.catalogue import CLAIMS, Claim, Measurement
from solitongas.claims.rule import Judgement
from solitongas.claims.windows import TooLittleData
from solitongas.config import Config
from solitongas.model import Model
from solitongas.observables.base import Aggregate
from solitongas.observables.charge.transfer_statistics import TransferStatistics

_REGIME_NAMES = {"isotropic": "Δ = 1", "anisotropic": "Δ > 1"}


def _findings(measurement: Measurement, regime: str, gas: Aggregate | None) -> list[Judgement]:
    if gas is None:
        return [{"delta": None} | rule.unjudged(rule.UNDECIDED, f"the run has no {_REGIME_NAMES[regime]}")]
    where = {"delta": gas.setup.model.delta}
    try:
        comparisons = list(measurement(gas, 1))
    except TooLittleData as lack:
        return [where | rule.unjudged(rule.UNDECIDED, str(lack))]
    try:
        earlier = {comparison.quantity: comparison for comparison in measurement(gas, rule.STEP_BACK)}
    except TooLittleData:
        earlier = {}
    return [where | rule.judge(comparison, earlier.get(comparison.quantity)) for comparison in comparisons]


def _lacking(claim: Claim, model: Model) -> str | None:
    """What the paper's gas has and this one has not, if the claim needs it."""
    if model.flip_rate:
        return "a gas without flips"
    if model.is_own_gas:
        return "its own densities and rapidities"
    if model.is_of_cells and not claim.is_general:
        return "its own thermal state"
    if not (claim.is_general or model.is_papers_gas):
        return "half filling, its own bare speeds and equal shares of right-movers"
    return None


def _judge(claim: Claim, config: Config, gases: Mapping[str, Aggregate]) -> Judgement:
    entry: Judgement = {"cutoff": None, "by_cutoff": [], "beside": None, "spin_field": None}
    entry["definition"] = "paper" if claim.is_papers else "spin field"
    if stated_for := _lacking(claim, config.model()):
        unjudged = rule.unjudged(rule.INAPPLICABLE, f"the paper states it for {stated_for}")
        return {"delta": None} | unjudged | {"checks": []} | entry

    def verdict(measurement: Measurement) -> Judgement:
        regimes = claim.regimes or sorted(gases, reverse=True)
        return rule.combine(
            f for regime in regimes for f in _findings(measurement, regime, gases.get(regime))
        )

    def beside(variant: tuple[str, Measurement] | None) -> Judgement | None:
        return {"statement": variant[0]} | verdict(variant[1]) if variant else None

    measurement = claim.measurement
    if claim.has_cutoff:
        # The paper's δm is the sum over all species, so that is what the verdict is about.
        measurement, entry["cutoff"] = partial(claim.measurement, cutoff=config.s_max), config.s_max
        for cutoff in next(iter(gases.values())).derived(TransferStatistics).cutoffs:
            entry["by_cutoff"].append({"cutoff": cutoff} | verdict(partial(claim.measurement, cutoff=cutoff)))
    entry["beside"] = beside(claim.beside)
    if claim.spin_field:
        entry["spin_field"] = verdict(claim.spin_field) | {"beside": beside(claim.spin_beside)}
    return verdict(measurement) | entry


def judge_all(config: Config, gases: Mapping[str, Aggregate]) -> list[Judgement]:
    """The entries of claims.json. `gases` has the "isotropic" aggregate, the "anisotropic" one, or both."""
    return [
        {"number": number, "statement": claim.statement, "source": claim.source, "note": claim.note}
        | _judge(claim, config, gases)
        for number, claim in enumerate(CLAIMS, 1)
        if claim.applies_to(config)
    ]
