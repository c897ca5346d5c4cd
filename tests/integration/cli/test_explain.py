import csv
import re

import pytest
from typer.testing import CliRunner

from metrospan.cli.main import app
from metrospan.errors import MetrospanError
from support import select


def explain(workspace, *arguments):
    return (
        CliRunner().invoke(app, ["explain", *arguments, "--workspace", str(workspace)], catch_exceptions=False).stdout
    )


def history_rows(demo):
    """By row number, as a spreadsheet shows it."""
    with (demo / "inbox/simulated-1-history.csv").open(encoding="utf-8") as file:
        return dict(enumerate(csv.DictReader(file), 2))


def test_a_groups_decision_is_traced_to_rows_of_its_file(demo):
    text = explain(demo, "PG-100", "--region", "Coast")
    sql = "select n_spans, reason from results.recommendations where group_name = 'PG-100' and region = 'Coast'"
    ((n_spans, reason),) = select(demo, sql)
    assert "Shorten, 6 months (now 12 months)" in text
    assert reason in text
    assert f"{n_spans:,} spans" in text
    assert all(f"\n    {name} " in text for name in ("A1", "A2", "A3", "S1", "S2", "S3", "weibull"))
    numbers = re.search(r"history.csv +accepted +span +fail +\d+ +(.*), \.\.\.", text)[1].split(", ")
    rows = history_rows(demo)
    assert {(rows[int(n)]["model"], rows[int(n)]["region"]) for n in numbers} == {("PG-100", "Coast")}


def test_an_instrument_is_traced_to_all_of_its_rows(demo):
    text = explain(demo, "01-00400")
    expected = [number for number, row in history_rows(demo).items() if row["serial"] == "01-00400"]
    assert [int(number) for number in re.findall(r"history.csv +(\d+)", text)] == expected
    assert "It follows: Model EM-3, in region Coast" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["PG-10"], "Similar: 'PG-100'"),
        (["PG-100", "--region", "Moon"], "Coast, North, Plain"),
        (["' or 1=1 --"], "no group"),
    ],
)
def test_an_unknown_name_gets_a_hint(demo, arguments, message):
    with pytest.raises(MetrospanError, match=message):
        explain(demo, *arguments)
