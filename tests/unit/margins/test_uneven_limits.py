"""Lower and upper limits, from a file's columns to margins, trends and charts."""

import pytest
from pytest import approx

from metrospan.reports.language.margin_sentences import describe_limits
from metrospan.reports.language.marks import unmarked
from metrospan.reports.language.wording import Wording
from support import around, day, readings, select
from support.store import analysed, held_open

# For each serial: its cells, and then its error, lower limit, upper limit and result.
PAIRS = {
    "reading": ((10, 10.25, 9.9, 10.1), (0.25, -0.1, 0.1, False)),
    "on-the-limit": ((10, 10.1, 9.9, 10.1), (0.1, -0.1, 0.1, True)),
    "uneven": ((100, 105, 96, 106), (5, -4, 6, True)),
    "uneven-below": ((100, 95, 96, 106), (-5, -4, 6, False)),
    "negative": ((-20, -20.4, -20.5, -19.8), (-0.4, -0.5, 0.2, True)),
    "error": ((100, 99.7, -0.2, 0.5), (-0.3, -0.2, 0.5, False)),
    "from-zero": ((100, 99.99, 0, 0.5), (-0.01, 0, 0.5, False)),
    "wear-allowance": ((10, 10.001, 10.002, 10.006), (0.001, 0.002, 0.006, False)),
    "per-cent": ((50, 52.5, "-4%", "+6%"), (2.5, -2, 3, True)),
    "other-unit": (("25 mm", "25.02 mm", "-10 µm", "30 µm"), (0.02, -0.01, 0.03, True)),
    "at-most": ((10, 2, "", 10.1), (-8, None, 0.1, True)),
    "at-least": ((10, 9.8, 9.9, "∞"), (-0.2, -0.1, None, False)),
    "no-reference": (("", 10.05, 9.9, 10.3), (-0.05, -0.2, 0.2, True)),
    "insulation": (("", 500, 100, "-"), (500, 100, None, True)),
    "unsigned": ((10, 10.15, 0.1, 0.2), (0.15, None, None, None)),
    "swapped": ((10, 10, 10.1, 9.9), (0, None, None, None)),
    "text": ((10, 10, "see drawing", 10.1), (0, None, None, None)),
}
TEXTS = {
    "signs.csv": "serial,date,Nominal,Reading,Tolerance -,Tolerance +\nsigns,2020-01-01,10,9.95,0.1,0.2\n",
    "levels.csv": "serial,date,Nominal,Reading,Tolerance,\n,,,,+,-\nlevels,2020-01-01,10,9.95,0.2,0.1\n",
    "extremes.csv": "serial,date,error,Min,Max,limit\nextremes,2020-01-01,0.5,-0.1,0.2,1\n",
    "capacity.csv": "serial,date,reference,reading,Min,Max\ncapacity,2020-01-01,15,15.5,0,30\n",
    "narrow.csv": "serial,date,Minimum,Nominal,Maximum,Reading\nnarrow,2020-01-01,9.9,10,10.2,10.3\n",
    "stated.csv": "serial,date,reference,reading,limit,unit,Uncertainty (k=3),coverage_factor\n"
    "own-unit,2020-01-01,10,10,1,V,2 mV,\nshare,2020-01-01,200,200,1,V,0.1%,1.96\n"
    "in-cell,2020-01-01,10,10,1,V,0.05 (k=2.5),\nunstated,2020-01-01,10,10,1,V,,\n",
    "usual.csv": "serial,date,error,limit,uncertainty\nusual,2020-01-01,0,1,0.25\n",
}


def drifting(serial, shift, drift, **limits):
    """The bias starts at `shift`, and moves by `drift` a year."""
    return [
        row | {"model": serial, "interval_days": 365}
        for year in range(4)
        for row in readings(serial, 365 * year, around(shift + drift * year), **{"limit": ""} | limits)
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("uneven")
    (folder / "inbox").mkdir()
    for name, text in TEXTS.items():
        (folder / "inbox" / name).write_text(text, encoding="utf-8")
    names = ("reference", "reading", "lower_limit", "upper_limit")
    pairs = [{"serial": key, "date": day(0), **dict(zip(names, row, strict=True))} for key, (row, _) in PAIRS.items()]
    drifts = [
        *drifting("even", 0, -0.2, limit=1),
        *drifting("shifted", 0.5, -0.2, lower_limit=-0.5, upper_limit=1.5),
        *drifting("in-one-cell", 0.5, -0.2, limit="+1.5/-0.5"),
        *drifting("towards", 0, -0.2, lower_limit=-1),
        *drifting("away", 0, -0.2, upper_limit=1),
    ]
    analysed(folder, {"pairs.csv": pairs, "drifts.csv": drifts})
    with held_open(folder):
        yield folder


def test_limits_on_the_reading_and_on_the_error(folder):
    sql = """select serial, errors[1], lower_limit, upper_limit, in_tolerance
             from core.reading_sets inner join core.instruments using (instrument_id)"""
    found = {serial: tuple(figures) for serial, *figures in select(folder, sql)}
    expected = {serial: figures for serial, (_, figures) in PAIRS.items()}
    expected |= {"signs": (-0.05, -0.1, 0.2, True), "extremes": (0.5, -1, 1, True)}
    expected |= {"levels": expected["signs"]}
    expected |= {"capacity": (0.5, None, None, None), "narrow": (0.3, -0.1, 0.2, False)}
    assert {serial: found[serial] for serial in expected} == {key: approx(row) for key, row in expected.items()}


def test_limits_that_are_not_used_say_why(folder):
    assert select(
        folder, "select serial, rule, offending_text from core.readings where rule <> 'reading' order by 1"
    ) == [
        ("capacity", "no_limit", None),
        ("swapped", "ambiguous_limit", "10.1 … 9.9"),
        ("text", "unreadable_limit", "see drawing … 10.1"),
        ("unsigned", "ambiguous_limit", "0.1 … 0.2"),
    ]


def test_uncertainty_is_kept_in_the_unit_of_the_error(folder):
    sql = "select serial, uncertainty, coverage_factor from results.margins where uncertainty is not null order by 1"
    assert select(folder, sql) == [
        ("in-cell", approx(0.05), 2.5),
        ("own-unit", approx(0.002), 3),
        ("share", approx(0.2), 1.96),
        ("usual", 0.25, 2),
    ]


def test_the_margin_is_to_the_nearer_limit_that_there_is(folder):
    sql = "select serial, margin_z, decision from results.margins where verified_on = ? order by 1"
    assert select(folder, sql, day(3 * 365)) == [
        ("away", approx(16), "serviceable"),
        *((serial, approx(4), "serviceable") for serial in ("even", "in-one-cell", "shifted", "towards")),
    ]


def test_limits_that_are_moved_with_the_errors_change_no_forecast(folder):
    sql = """select speed_per_day, forecast_z, residual_life_days, decision from results.margins
             where serial = ? order by verified_on"""
    even = select(folder, sql, "even")
    assert even[-1] == approx((2 / 365, 2, 383, "serviceable"))
    for serial in ("shifted", "in-one-cell", "towards"):
        assert select(folder, sql, serial) == [approx(row) for row in even]


def test_a_trend_ends_only_at_a_limit_that_there_is(folder):
    sql = """select group_name, intercept, lower_limit, upper_limit, interval_days, status from results.drift_trends
             where level = 'model' and region is null order by 1"""
    # The errors scatter by 0.1 within each set, which is a variance of 2/3 × 0.1² about the line.
    days = 365 * (1 - 2 * (2 / 3) ** 0.5 * 0.1) / 0.2
    ending = (approx(days, rel=1e-6), "extrapolated")
    assert select(folder, sql) == [
        ("away", approx(0), None, 1, None, "beyond_data"),
        ("even", approx(0), -1, 1, *ending),
        ("in-one-cell", approx(0.5), -0.5, 1.5, *ending),
        ("shifted", approx(0.5), -0.5, 1.5, *ending),
        ("towards", approx(0), -1, None, *ending),
    ]


@pytest.mark.parametrize(
    ("lower", "upper", "words"),
    [
        (-1.0, 1.0, "is ±1."),
        (-0.5, 1.5, "from -0.5 to +1.5."),
        (None, 1.0, "at most +1;"),
        (-1.0, None, "at least -1;"),
    ],
)
def test_limits_in_words(lower, upper, words):
    row = {"limit": 1.0, "lower_limit": lower, "upper_limit": upper, "unit": None}
    assert words in unmarked(describe_limits(Wording("en"), row)).replace("−", "-")
