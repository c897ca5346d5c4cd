"""Printed figures and the cells that they are tied to."""

import json
import random
from datetime import date
from functools import partial

import polars as pl
import pytest

from metrospan.config.settings import Settings
from metrospan.report_format.figures import Attached, Figure, Notation, Setting, agrees
from metrospan.report_format.format_1 import Subject
from metrospan.reports.evidence import Evidence
from metrospan.reports.language.marks import parts_of
from metrospan.reports.language.sampling_sentences import describe_risk
from metrospan.reports.language.wording import Wording
from metrospan.reports.pdf.fonts import drawable
from metrospan.reports.ties import ROW_NUMBERS, count_rows, tied, total, with_row_numbers

ENGLISH = Notation(decimal=".", thousands=",", date="{y}-{m}-{d}")
RUSSIAN = Notation(decimal=",", thousands="\xa0", date="{d}.{m}.{y}")


@pytest.mark.parametrize(
    ("text", "notation", "right", "wrong"),
    [
        ("24", ENGLISH, 23.98, 24.6),
        ("20", ENGLISH, 20.4, 24),
        ("1,200", ENGLISH, 1_204, 1_206),
        ("12 345,6", RUSSIAN, 12_345.64, 12.3456),
        ("87,3\xa0%", RUSSIAN, 0.8734, 87.3),
        ("90.0%", ENGLISH, 0.9, 0.901),
        (">99.9%", ENGLISH, 0.9996, 0.99),
        ("<0.001", ENGLISH, 1e-9, 0.002),
        ("+1.5e-05", ENGLISH, 1.54e-5, -1.54e-5),
        ("0", ENGLISH, 0, None),
        ("03.06.2026", RUSSIAN, date(2026, 6, 3), date(2026, 3, 6)),
        ("压力…", ENGLISH, "压力表", "温度计"),
        ("a[U+0E01]", ENGLISH, "a\u0e01", "a"),
        ("007", ENGLISH, "007", "7"),
    ],
)
def test_a_figure_agrees_with_a_value_to_the_digits_that_it_shows(text, notation, right, wrong):
    figure = Figure(text=text, source=Setting(setting=[]))
    assert (agrees(figure, right, notation), agrees(figure, wrong, notation)) == (True, False)


def numbered(**columns):
    """What is attached, and the same table as a report's content gets it."""
    subject = Subject(kind="intervals", as_of=date(2026, 6, 30), run_id="run")
    evidence = Evidence(subject, Settings(), {}, {"t": pl.DataFrame(columns)}, {})
    return Attached(evidence.tables, json.loads(evidence.settings_json)), with_row_numbers(evidence).frames


def figures_in(text):
    return [part for part in parts_of(drawable(text)) if isinstance(part, Figure)]


@pytest.mark.parametrize("language", ["en", "zh", "ru"])
def test_every_way_of_printing_a_value_is_tied_and_agrees_with_it(language):
    chance, show = random.Random(17), Wording(language)
    edges = [0.0, 1.0, 0.5, 0.9995, 0.00005, 0.99995, 1e-300, 9.95, 999.5, 365.0, 183.0]
    values = (
        edges + [10 ** chance.uniform(-9, 9) for _ in range(100)] + [1 - 0.1 ** chance.uniform(0, 7) for _ in range(50)]
    )
    letters = "aЯ表 \t\u0306\u0e01\u202e[]U+0…<&\U0001f600"
    names = ["x" + "".join(chance.choices(letters, k=chance.randrange(12))) for _ in values]
    attached, frames = numbered(value=values, name=names)
    for row in tied(frames["t"].to_dicts(), frames):
        value = row["value"]
        forms = (show.number, show.count, show.amount, show.percent, show.level, show.probability, show.days)
        forms += (
            show.interval,
            show.quantity,
            show.yearly,
            show.margin,
            show.chance,
            partial(describe_risk, show),
            show.exact,
        )
        texts = [form(value) for form in forms] + [show.to_scale(0 - value, 0.03, "+"), show.name(row["name"], 8)]
        for text in texts:
            (figure,) = figures_in(text)
            assert agrees(figure, attached.value(figure.source), show.notation), (figure, value)


def test_ties_follow_rows_through_sorts_and_sums_and_end_where_a_value_is_changed():
    attached, frames = numbered(group_name=["A", "B", "A"], n=[1, 20, 300], m=[7, 8, 9])
    table, show = frames["t"], Wording("en")

    def sources(value):
        return [attached.described(figure.source) for figure in figures_in(show.count(value))]

    row = tied(table.sort("n", descending=True).with_columns(pl.col("m") * 2).to_dicts(), frames)[1]
    assert (sources(row["n"]), sources(row["m"])) == (["n in results.t (B)"], [])
    assert sources(100 - row["n"]) == ["(100 - n in results.t (B))"]
    (summed,) = tied(
        table.filter(group_name="A").group_by("group_name").agg(pl.sum("n"), ROW_NUMBERS).to_dicts(), frames
    )
    assert (summed["n"], sources(summed["n"])) == (301, ["the sum of n over 2 rows of results.t"])
    assert (total(table.clear(), "n", frames), count_rows(table, group_name="A")) == (0, 2)
    assert sources(count_rows(table, group_name="A")) == ["the number of rows in results.t with group_name A"]
