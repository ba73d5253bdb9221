"""Which edits of a plug-in count as a change to one of its functions."""

import pytest

from solitongas.plugins.digest import code_digest

SOURCE = '''
import numpy as np
import solitongas as sg
SCALE = 2
COLOUR = "red"
TABLE = {}
TABLE["offset"] = 1

def helper(x):
    return SCALE * x + TABLE["offset"]

@sg.observable
def front(snapshot):
    """The front."""
    return helper(np.max(snapshot.positions))

@sg.figure
def plot(results, figure):
    figure.subplots().plot([1], color=COLOUR)

if __name__ == "__main__":
    sg.run(seed=1)
'''


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("np.max", "np.min", True),
        ("SCALE = 2", "SCALE = 3", True),
        ("SCALE * x", "SCALE / x", True),
        ('"] = 1', '"] = 2', True),
        ("import numpy as np", "import cupy as np", True),
        ("SCALE = 2", "SCALE = 2  # twice", False),
        ("The front.", "The foremost particle.", False),
        ("plot([1]", "plot([2]", False),
        ('"red"', '"blue"', False),
        ("SCALE = 2", "import matplotlib\nSCALE = 2", False),
        ("seed=1", "seed=2", False),
    ],
)
def test_edits(old, new, counts):
    assert old in SOURCE
    assert (code_digest(SOURCE.replace(old, new), "front") != code_digest(SOURCE, "front")) == counts


def test_code_that_looks_names_up_depends_on_everything():
    indirect = SOURCE.replace("return helper(", 'return globals()["helper"](')
    assert code_digest(indirect, "front") != code_digest(indirect.replace("SCALE = 2", "SCALE = 3"), "front")
