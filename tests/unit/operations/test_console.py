"""What a run prints as it goes."""

import re

from metrospan.cli.console import console_progress
from metrospan.progress import Stage


def printed(capsys, **options):
    with console_progress(**options) as progress:
        for stage in (Stage.READING, Stage.CLEANING, Stage.CLEANING):
            progress.stage(stage)
            progress.step(f"A step of {stage.name}")
        for month in range(1, 13):
            progress.note(f"inbox/2025-{month}.csv: {month * 900:,} rows have no region")
        progress.note("inbox/a.csv: it was read as GB18030")
    return [re.sub(r"^\[.*?\] ", "", line) for line in capsys.readouterr().err.splitlines()]


def test_a_log_gets_a_line_for_each_stage_and_each_note_once_with_its_count(capsys):
    assert printed(capsys) == [
        "Reading the files",
        "Cleaning the rows",
        "Note: inbox/2025-1.csv: 900 rows have no region (12 such notes; --verbose lists them)",
        "Note: inbox/a.csv: it was read as GB18030",
    ]


def test_verbose_prints_every_step_and_note(capsys):
    lines = printed(capsys, is_verbose=True)
    assert (lines[0], len(lines), lines[-2]) == (
        "A step of READING",
        16,
        "Note: inbox/2025-12.csv: 10,800 rows have no region",
    )
