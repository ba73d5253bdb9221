"""What `solitongas run` shows of a local run: our own notes, one line of progress, and a summary.

Snakemake's log file still gets everything.
"""

import logging
import os
from collections import Counter
from pathlib import Path

from snakemake_interface_logger_plugins.common import LogEvent

from solitongas.launch.snakemake.internals import logger
from solitongas.launch.supervisor import BRIEF_VARIABLE
from solitongas.results.tables import TableReader
from solitongas.storage.layout import Layout


def say(text: object) -> None:
    """Log a line that reaches the terminal even when Snakemake's own lines are hidden."""
    logger.info(str(text), extra={"is_ours": True})


def is_on() -> bool:
    return BRIEF_VARIABLE in os.environ


def switch_on() -> None:
    os.environ[BRIEF_VARIABLE] = "1"
    logger.addFilter(_mute_terminal)


def _mute_terminal(_: logging.LogRecord) -> bool:
    """Hide Snakemake's lines from the terminal. Runs for each record, as Snakemake replaces its handlers."""
    for handler in logger.handlers:
        if isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler):
            handler.addFilter(_is_shown)
    return True


def _is_shown(record: logging.LogRecord) -> bool:
    # A failed job has said why itself, and Snakemake would only list its files.
    is_problem = record.levelno >= logging.WARNING and getattr(record, "event", None) != LogEvent.JOB_ERROR
    return is_problem or hasattr(record, "is_ours")


def summary(output: Path, has_report: bool) -> str:
    if not has_report:
        return f"The results are in {output}"
    tally = Counter(each["verdict"] for each in TableReader(output).claims() if each["definition"] == "paper")
    verdicts = ", ".join(f"{verdict} ({count})" for verdict, count in tally.most_common())
    report = f"The report is {Layout(output).report}"
    return f"The paper's claims: {verdicts}.\n{report}" if tally else report
