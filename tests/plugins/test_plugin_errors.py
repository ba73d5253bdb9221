"""A faulty plug-in is refused before any job, with its own file and line."""

import re

import pytest
from stage_runs import small_config

from solitongas.errors import InputError
from solitongas.stages import planning, trial

HEAD = "import numpy as np\nimport solitongas as sg\n"
OBSERVABLE, STATE = (
    "@sg.observable\ndef mine(snapshot):\n",
    "@sg.initial_state\ndef start(model, length, random):\n",
)
WITH = "@sg.observable({})\ndef mine(snapshot):\n    return 1"
KEYED = "@sg.observable\ndef {}(snapshot, *, {}):\n    return 1\n"
CLASS = """@sg.observable
class Mine(sg.Observable):
    def declare(self):
        from solitongas import Dataset
        return [Dataset("{}", ("group",), "f8", "")]
    def observe(self, snapshot):
        self.rows["other"][0] += 1
"""
FAULTS = [
    (OBSERVABLE + "    x = 1\n    return 1 / 0", 6, "ZeroDivisionError"),
    ("def helper():\n    return np.zeros(2)[5]\n" + OBSERVABLE + "    return helper()", 4, "IndexError"),
    (OBSERVABLE + "    raise SystemExit(0)", 5, "SystemExit"),
    (OBSERVABLE + "    snapshot.positions[0] = 0", 5, "read-only"),
    (OBSERVABLE + "    return snapshot.magnetisation([np.nan])", 5, "finite"),
    (OBSERVABLE + "    return np.zeros(1 + (snapshot.time > 5))", 3, r"one shape.*\(1,\).*\(2,\) at t = "),
    (OBSERVABLE + "    return snapshot.positions", 3, "one shape.*realisation 1"),
    (OBSERVABLE + "    pass", 3, "returned None"),
    (OBSERVABLE + "    return 1j", 3, "real number"),
    (OBSERVABLE + "    return [[1], [1, 2]]", 3, "ValueError"),
    (OBSERVABLE + "    return np.inf", 3, "infinity"),
    ("@sg.observable\ndef mine():\n    return 1", 3, "TypeError"),
    ("@sg.observable('x')\ndef mine(snapshot):\n    return 1", 3, "goes above a function"),
    (WITH.format("axes={'x': [1, 2]}"), 3, r"its axes have \(2,\), and it had \(\)"),
    (WITH.format("axes={'time': [1]}"), 3, "'time' cannot name an axis"),
    (WITH.format("axes={'x': [1, 1.0]}"), 3, "more than once"),
    (WITH.format("axes={'x': [1, 'a']}"), 3, "finite numbers or text"),
    (WITH.format("axes={'x': ['=A1']}"), 3, "cannot hold as text"),
    (WITH.format("axes={'x': 3}"), 3, "flat list"),
    (WITH.format("axes=['x']"), 3, "each name its labels"),
    (WITH.format("keep='no'"), 3, "True or False"),
    ("@sg.observable(keep=True)\nclass Mine(sg.Observable):\n    pass", 3, "for a function"),
    (KEYED.format("mine", "width"), 3, "set the config key width"),
    (2 * (OBSERVABLE + "    return 1\n"), 6, r"mine is taken .*mine\.py, line 3"),
    (OBSERVABLE + "    return 1\n@sg.figure\ndef mine(results, figure):\n    pass", 6, "is taken"),
    ("@sg.initial_state\ndef equilibrium(model, length, random):\n    pass", 3, "is taken"),
    ("sg.observable(lambda snapshot: 1)", 3, "cannot name a file"),
    (CLASS.format("transfers"), 3, "transfers"),
    (CLASS.format("own"), 9, "KeyError"),
    ("@sg.observable\nclass Mine:\n    pass", 3, "subclass"),
    ("def broken(:\n", 3, "SyntaxError"),
    ("import nowhere_to_be_found", 3, "ModuleNotFoundError"),
    ("sg.run(plugins=[__file__])", 3, "__main__"),
    (STATE + "    return [1]", 3, "must return an sg.State"),
    (STATE + "    return sg.State([1], [2], [0], length)", 5, "chirality"),
    (STATE + "    return sg.State([13], [1], [0], length)", 3, "species 13"),
    (STATE + "    return sg.State([1], [1], [0], 7)", 3, "length 7"),
    (STATE + "    return sg.State([1], [1], [length], length)", 3, "does not fit between walls"),
]


def check(folder, text, **keys):
    path = folder / "mine.py"
    path.write_text(HEAD + text)
    config = small_config(folder / "run", plugins=[str(path)], **keys)
    planning.require_sound_names(config)
    for delta in (None, config.deltas[0]):
        trial.Trial(config).returned(delta)


@pytest.mark.parametrize(("text", "line", "words"), FAULTS, ids=[f"{k}" for k in range(len(FAULTS))])
def test_a_fault_names_the_users_line(tmp_path, text, line, words):
    keys = {"initial_state": "start"} if text.startswith(STATE) else {}
    with pytest.raises(
        InputError, match=f"^{re.escape(str(tmp_path))}/mine.py, line {line}\\b.*{words}"
    ) as caught:
        check(tmp_path, text, **keys)
    assert "\n" not in str(caught.value)


def test_a_file_without_a_decorator_and_an_unknown_state(tmp_path):
    with pytest.raises(InputError, match="declares nothing"):
        check(tmp_path, "def mine(snapshot):\n    return 1")
    with pytest.raises(InputError, match="equilibrium, independent_spins, spin_wall, start, got 'strat'"):
        check(tmp_path, STATE + "    pass", initial_state="strat")
