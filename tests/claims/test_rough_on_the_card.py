from pathlib import Path

import numpy as np
import pytest

from solitongas import report
from solitongas.claims import rule
from solitongas.figures.tables import RunTables
from solitongas.results.tables import write_run
from solitongas.storage.layout import Layout


@pytest.mark.parametrize("rough", [True, False])
def test_the_card_shows_a_rough_check(tmp_path, rough):
    stored = RunTables(Layout(Path(__file__).parents[1] / "results/stored_run_v2"))
    check = rule.Comparison("kurtosis", np.linspace(1, 1.1, 41), 0, 0.1, "t = 100", rough=rough)
    claim = stored.reader.claims()[0] | rule.combine([{"delta": 1} | rule.judge(check, check)])
    write_run(Layout(tmp_path), stored.summary | {"format_version": 4}, {}, {}, [claim])
    card = report.render(RunTables(Layout(tmp_path)), stored.config, {}, {}).split("<article")[1]
    assert card.count("(rough)") == 2 * rough
    assert ("error bar may be too small" in card) == rough
