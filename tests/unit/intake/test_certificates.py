"""Digital Calibration Certificates: what is taken from one, and how many are loaded."""

import pytest

from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.certificates.document import read_certificate
from metrospan.intake.certificates.quantities import symbol_of
from metrospan.intake.discovery import find_files
from metrospan.intake.logs.file import read_log
from metrospan.store.connection import kept_open
from metrospan.store.loading import load_files
from metrospan.workspace import Workspace
from support import select
from support.certificates import (
    ADJUSTED,
    GOOD_CERTIFICATE,
    certificate,
    condition,
    limits,
    quantity,
    result,
    table,
    values,
)
from support.intake import zipped
from support.store import cleaned

FOUND, LEFT = "as_found", "as_left"
IN, OUT = "0.01 0.02", "0.05 0.3"
NUMBERS = ("reference", "reading", "error", "unit", "lower_limit", "upper_limit", "uncertainty", "coverage_factor")


def picked(rows, *columns):
    return [tuple(row.get(column, "") for column in columns) for row in rows]


def readings_of(*tables):
    return read_certificate(certificate(result(*tables))).readings


@pytest.mark.parametrize(
    ("results", "stated", "visits", "stages"),
    [
        (result(table(IN)), "pass", [("pass", "", "")], [FOUND]),
        (result(table(OUT)), "conditionalFail", [("fail", "", "")], [FOUND]),
        (result(table(OUT, "pass fail")), "pass", [("fail", "", "")], [FOUND]),
        (result(table(OUT)), "noPass", [], [FOUND]),
        (ADJUSTED, "pass", [("fail", "yes", "")], [FOUND, LEFT]),
        (result(table(IN), conditions=condition("beforeAdjustment", table(OUT))), "pass", [], [FOUND, LEFT]),
        (
            result(table(IN), conditions=condition("afterRepair", role=""))
            + result(table(OUT, "fail"), conditions=condition("beforeRepair", role="")),
            "pass",
            [("fail", "yes", "")],
            [FOUND, LEFT],
        ),
        (result(table(IN), conditions=condition("afterAdjustment")), "pass", [("pass", "yes", "after_repair")], [LEFT]),
        (result(table(IN), conditions=condition("beforeAdjustment")), "", [], [LEFT]),
        (result(table(IN), conditions=condition("", table(OUT), "basic_temperature")), "", [], [FOUND]),
        (result(), "", [("", "", "")], []),
    ],
    ids=range(11),
)
def test_the_verdict_is_that_of_the_state_as_found(results, stated, visits, stages):
    found = read_certificate(certificate(results, stated))
    assert picked(found.visits, "result", "adjusted", "kind") == visits
    assert [row["stage"] for row in found.readings[::2]] == stages


def test_the_instrument_is_known_by_its_makers_serial():
    columns = ("serial", "asset_id", "customer_number", "manufacturer", "model", "instrument_class", "date")
    visits = read_certificate(GOOD_CERTIFICATE).visits
    assert picked(visits, *columns) == [("007", "", "K-1", "Müller", "V-2", "Voltmeter", "2024-03-05")]
    assert picked(read_certificate(certificate(ADJUSTED, serials=[""])).visits, *columns[:3]) == [("", "K-1", "")]


def test_items_are_instruments_of_their_own_only_if_each_has_its_results():
    apart = result(table(IN, "pass", "i1"), table(OUT, "fail", "i2"))
    assert picked(read_certificate(certificate(apart, "fail", "12")).visits, "serial", "result") == [
        ("1", "pass"),
        ("2", "fail"),
    ]
    together = read_certificate(certificate(result(table(IN)), "pass", "12"))
    assert picked(together.visits, "serial") == [("1",)]
    assert "the first is taken" in min(together.notes)


def test_a_row_has_the_unit_that_people_use_and_a_tolerance_wins_over_a_guard_band():
    kelvins, about = (
        r"\kelvin",
        limits("-0.2", "0.2", r"\kelvin", "acceptance") + limits("-300", "500", r"\milli\kelvin"),
    )
    reference = quantity("referenceValue", values("273.15 373.15", kelvins), values("0 100", r"\degreecelsius"))
    error = quantity("measurementError", values("0.1 -0.25", kelvins, "0.05"), about=about)
    assert picked(readings_of(reference + error), *NUMBERS) == [
        ("0", "", "0.1", "°C", "-0.3", "0.5", "0.05", "2"),
        ("100", "", "-0.25", "°C", "-0.3", "0.5", "0.05", "2"),
    ]


def test_a_relative_error_is_in_per_cent_beside_a_reference_in_its_own_unit():
    error = quantity("measurementError", values("0.002", r"\one", "0.0005"), about=limits("-0.01", "0.01", r"\one"))
    rows = readings_of(quantity("referenceValue", values("10")) + error)
    assert picked(rows, *NUMBERS) == [("10 V", "", "0.2", "%", "-1", "1", "0.05", "2")]


def test_single_numbers_with_the_newer_form_of_uncertainty():
    uncertainty = (
        "<si:measurementUncertaintyUnivariate><si:expandedMU><si:valueExpandedMU>0.3</si:valueExpandedMU>"
        "<si:coverageFactor>2.1</si:coverageFactor></si:expandedMU></si:measurementUncertaintyUnivariate>"
    )
    real = "<si:real><si:value>{}</si:value><si:unit>{}</si:unit>{}</si:real>".format
    nominal = quantity("nominalValue", real("2", r"\kilogram", ""))
    rows = readings_of(nominal + quantity("measuredValue", real("2000.4", r"\gram", uncertainty)))
    assert picked(rows, *NUMBERS) == [("2", "2.0004", "", "kg", "", "", "0.0003", "2.1")]


def test_limits_of_the_error_are_not_left_to_be_taken_for_limits_of_the_reading():
    error = quantity("measurementError", values("0.15"), about=limits("-0.05", "0.2"))
    rows = readings_of(quantity("referenceValue", values("0.1 10")) + error)
    assert picked(rows, "point", "reference", "upper_limit") == [("0.1 V", "", "0.2"), ("", "10", "0.2")]


def test_points_are_named_where_their_references_would_not_tell_them_apart():
    rows = readings_of(table(IN), table(OUT), quantity("measurementError", values(IN)))
    assert [row.get("point") for row in rows] == [None, None, "1 V (2)", "10 V (2)", "no. 1", "no. 2"]


@pytest.mark.parametrize(
    ("unit", "symbol"),
    [
        (r"\kilo\metre\hour\tothe{-1}", "km/h"),
        (r"\milli\gram\per\litre", "mg/L"),
        (r"\kilogram\metre\tothe{2}\ampere\tothe{-2}\second\tothe{-3}", "Ω"),
        (r"\kilogram\metre\tothe{-1}\second\tothe{-2}", "Pa"),
        (r"\newton\metre", "N·m"),
        (r"\milli\bar", "mbar"),
        ("|psi", "psi"),
    ],
)
def test_units(unit, symbol):
    assert symbol_of(unit) == symbol


def test_an_archive_counts_a_copy_once_and_names_what_it_does_not_read():
    members = {"a.xml": GOOD_CERTIFICATE, "old/a.xml": GOOD_CERTIFICATE, "a.pdf": b"%PDF", "__MACOSX/a.xml": b""}
    log = read_log(zipped(members), Settings())
    assert [sheet.table.records.height for sheet in log.sheets] == [1, 4]
    assert "files in it that are no certificates are not read: a.pdf" in log.notes
    with pytest.raises(RefusedFileError, match=r"b.xml in it: the lists of one table differ in length: \[2, 3\]"):
        read_log(zipped(members | {"b.xml": certificate(result(table("1 2 3")))}), Settings())


def test_loose_certificates_are_stored_together_and_known_again(tmp_path, problems):
    """Each of 12 instruments passes, and a year later is found out of tolerance and adjusted."""
    (folder := tmp_path / "inbox/North").mkdir(parents=True)
    unjudged = result(table(IN), conditions=condition("beforeAdjustment", table(OUT)))
    for n in range(12):
        (folder / f"{n}a.xml").write_bytes(certificate(result(table(IN)), "pass", [f"S{n}"], "2023-03-05"))
        (folder / f"{n}b.xml").write_bytes(certificate(ADJUSTED if n % 2 else unjudged, "pass", [f"S{n}"]))
    (folder / "cut.xml").write_bytes(GOOD_CERTIFICATE[:-9])
    with (workspace := Workspace(tmp_path)).claimed(), kept_open(workspace):
        first = load_files(workspace, find_files((), workspace), Settings(), problems)
    assert (len(first.loaded), [file.name for file in first.refused]) == (1, ["North/cut.xml"])
    (folder / "cut.xml").write_bytes(certificate(result(table(IN)), "pass", ["S0"], "2025-03-05"))
    (folder / "0a.xml").rename(folder / "renamed.xml")
    second = cleaned(tmp_path, progress=problems)
    assert [file.name for file in (*second.loaded, *second.known)] == ["North/cut.xml", first.loaded[0].name]
    spans = select(tmp_path, "select region, days, in_tolerance, count(*) from core.spans group by all order by all")
    assert spans == [("North", 365, True, 1), ("North", 366, False, 12)]
    assert select(tmp_path, "select rule, count(*) from core.readings group by all") == [("reading", 74)]
