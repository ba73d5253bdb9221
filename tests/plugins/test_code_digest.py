"""Which edits of a plug-in count as a change to one of its functions."""

import pytest

from solitongas.migrations.spellings import former_digests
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


# As release 167559b stored them under Python 3.11.7 and 3.12.1.
FORMER_DIGESTS = [
    ("f\"n_{x['s']}\"", "ee9a15f6417592f1", "d4ca00e2a58d0244"),
    ("f\"{x['a']:>{x['w']}.2f} and {x!r}\\n\"", "70e0b791a114d9b1", "85e4d2454aad3a32"),
    ("f\"it's {x['s']}\"", "5dc51d449ea32ac2", "5dc51d449ea32ac2"),
    ("f\"{', '.join(f'{k}' for k in x)}\"", "0da6f519986069ef", "7fb8db941484e874"),
    ("f'\"{x}\"'", "6524d5c06e69c190", "6524d5c06e69c190"),
    ('lambda: (f"{x}", *x[1:], u"a")', "67d374e5cf1a1bc6", "67d374e5cf1a1bc6"),
    ('f"{x=}" "a" f"{x[\'b\']:{x}}"', "b794c3754c375c41", "94648a12970deff6"),
]


@pytest.mark.parametrize(("text", "in_3_11", "in_3_12"), FORMER_DIGESTS)
def test_the_former_digests_are_found_in_any_python(text, in_3_11, in_3_12):
    assert {in_3_11, in_3_12} <= former_digests(f"def f(x):\n    return {text}", "f")
    assert not {in_3_11, in_3_12} & former_digests("def f(x):\n    return x", "f")
