"""The other ways in which earlier formats wrote the parameters that a config has today.

They cannot be translated from a file alone. So a run that finds files with such a spelling takes it over, and
its files stay current.
"""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

from solitongas import plugins
from solitongas.config import Config, plugin_keys
from solitongas.config.batches import rounded_series
from solitongas.config.values import plain
from solitongas.errors import StorageError
from solitongas.migrations.measurements import MeasurementReader
from solitongas.migrations.records import LATER_KEYS
from solitongas.plugins.digest import split
from solitongas.storage.layout import AGGREGATED, EVOLVED, SAMPLES, Parameters, without_extent

# Well above the relative error of `np.geomspace` on any processor.
_TIE = 1e-13
_QUOTES = ("'", '"', '"""', "'''")


def _stored(output: Path, *folders: Path) -> Iterator[Parameters]:
    """The parameters of each folder of files. A damaged file is reported where it is needed."""
    kinds = {AGGREGATED: "aggregate", EVOLVED: "evolved", SAMPLES: "sample"}
    for parent in folders:
        for path in filter(
            None, (min(each.glob("*.h5"), default=None) for each in output.glob(f"{parent}/*"))
        ):
            with suppress(StorageError), MeasurementReader(path, kinds[parent]) as reader:
                yield {k: v for k, v in without_extent(reader.parameters).items() if k != "plugin_values"}


def possible_times(config: Config) -> list[set[float]]:
    """For each measured time, the values that `np.geomspace` may lead to: both 260 and 270 for 265."""
    variants = [rounded_series(config, *errors) for errors in product((-_TIE, 0, _TIE), repeat=2)]
    return [set(values) for values in zip(*variants, strict=True)]


def with_stored_times(config: Config, output: Path) -> Iterator[tuple[Config, Parameters]]:
    """The config with the times of each stored evolution that differ from its own only at ties.

    Format 2 left a tie to the processor.
    """
    if config.times or max(map(len, possible := possible_times(config))) == 1:
        return
    for stored in _stored(output, AGGREGATED, EVOLVED):
        times = stored["times"]
        is_possible = len(times) == len(possible) and all(map(set.__contains__, possible, times))
        if is_possible and times != rounded_series(config):
            spacing = Config().model_dump(include={"t_min", "time_points"})
            yield config.model_copy(update=spacing | {"times": tuple(times[1:])}), stored


def as_stored(parameters: Parameters, config: Config, output: Path) -> Parameters:
    """The parameters of a sample or an evolution, with its plug-ins spelled as the stored files have them."""
    if not config.plugins:
        return parameters
    spellings = _Spellings(config)
    for folder in (AGGREGATED, EVOLVED) if "delta" in parameters else (SAMPLES,):
        found = [each for each in _stored(output, folder) if spellings.todays(each) == parameters]
        if found:
            return parameters if parameters in found else found[0]
    return parameters


class _Spellings:
    """The former digests of a config's plug-ins, and the defaults of theirs that format 3 recorded."""

    def __init__(self, config: Config) -> None:
        self._digests: dict[str, str] = {}
        self._defaults: dict[str, object] = {}
        for path, source in plugins.texts(config.plugins).items():
            for entry in plugins.entries([path]):
                self._digests |= dict.fromkeys(former_digests(source, entry.name), entry.digest)
                self._defaults |= {
                    name: plain(name, default)
                    for name, default in plugin_keys.parameters(entry).items()
                    if name in LATER_KEYS and default is not plugin_keys.NO_DEFAULT
                }

    def todays(self, stored: Parameters) -> Parameters:
        found = dict(stored)
        for key in {"observables", "initial_state"} & found.keys():
            found[key] = {name: self._digests.get(str(each), each) for name, each in found[key].items()}
        own = found.pop("plugin_keys", {})
        own = {name: value for name, value in own.items() if (name, value) not in self._defaults.items()}
        return found | {"plugin_keys": own} if own else found


def former_digests(source: str, name: str) -> Iterable[str]:
    """Format 2 at first took the digest of the text that `ast.unparse` gives, which differs among Pythons."""
    spellings = [split(source, name)[0]]
    for reuses_quotes in (False, True):
        with suppress(ValueError):  # an f-string that Python 3.11 cannot write
            spellings.append([_Requoted(reuses_quotes).visit(part) for part in split(source, name)[0]])
    return {hashlib.sha256("\n".join(map(ast.unparse, each)).encode()).hexdigest()[:16] for each in spellings}


class _Requoted(ast.NodeTransformer):
    """Writes f-strings as `ast.unparse` does in Python 3.11, or in 3.12.0, which reuses inner quotes."""

    def __init__(self, reuses_quotes: bool) -> None:
        self._reuses_quotes = reuses_quotes

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.Name:
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                part.value = self.visit(part.value)
        text = ast.unparse(node)[1:]
        body = text[3:-3] if len(text) > 5 and text[:3] in _QUOTES else text[1:-1]
        fixed = "".join(str(part.value) for part in node.values if isinstance(part, ast.Constant))
        free = [quote for quote in _QUOTES if quote not in (fixed if self._reuses_quotes else body)]
        quote = min(free, key=lambda quote: body.endswith(quote[0]), default="'")
        return ast.Name(f"f{quote}{body}{quote}")
