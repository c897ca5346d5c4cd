"""Identities, spellings and registers, in one cleaned store."""

import pytest

from support import day, select
from support.store import cleaned


def visits(serial, *models, **columns):
    return [
        {"serial": serial, "model": model, "date": day(365 * year), "result": "pass", **columns}
        for year, model in enumerate(models)
    ]


def arshin(number, modification, serial="1"):
    return [
        {
            **{"mit_number": number, "mit_title": "Манометры", "mi_modification": modification, "mi_number": serial},
            **{"verification_date": f"05.03.{year}", "valid_date": f"04.03.{year + 1}", "applicability": year == 2020},
            **{"result_docnum": "Нет данных", "org_title": "ЦСМ"},
        }
        for year in (2020, 2021)
    ]


CAUSED = [
    ("不合格", "外观"),
    ("OOT", "cracked lens"),
    ("调修后合格", "外观"),
    ("不合格(外观)", "示值超差"),
    ("pass", "外观"),
]
LOGS = {
    "1.csv": [
        *visits("a", "tm - 510", "TM-510", "TM-510"),
        *visits("b", "TM510", "TM510"),
        *visits("c", "TM-511"),
        *visits("d", "R 1mΩ", "R 1MΩ", "DN 15 20", "DN 1520"),
        *visits("e", "PG100", "PG-100"),
        *(row for n in range(11) for row in visits(f"f{n}", "Rosemount 644")),
        *visits("g", "Rosemont 644"),
        *(row for serial in ("007", "7") for row in visits(serial, "Z")),
        *(visits(serial, *["Y"] * 5)[n] for n, serial in enumerate(["123", "123.0", "１２３", "'123", '="123"'])),
        *(
            row
            for serial in ("/", "无", "Б / Н", "N/A", "n.a.", "1.23E+15", "1,23E+15", "1.2e15")
            for row in visits(serial, "X")
        ),
        *({**visits("m", "W")[0], "date": text} for text in ("2021年3月", "2022-03-20")),
        {**visits("n", "W")[0], "result": "调修后合格"},
        *(
            {**visits(f"o{n}", "W")[0], "result": result, "failure_cause": cause}
            for n, (result, cause) in enumerate(CAUSED)
        ),
        *visits("p", "V", asset_id="P1"),
        *visits("p", "V"),
    ],
    "2.csv": visits("a", *["ТМ-510"] * 5)[3:] + visits("h", *["ТМ-510"] * 5),
    "3.csv": [*arshin("111-01", "01"), *arshin("222-02", "01"), *arshin("333-03", "Нет модификации")],
    "4.csv": [
        {"asset_id": "K1", "date": day(0), "result": "pass"},
        *(
            {"serial": serial, "instrument_class": kind, "date": day(0), "result": "pass"}
            for serial in "st"
            for kind in "GB"
        ),
    ],
    "5 register.csv": [
        {"asset_id": "K1", "model": "Old", "date": day(0)},
        {"serial": "s", "instrument_class": "G", "model": "G-1", "interval_months": 6},
        {"serial": "t", "model": "G-2"},
        {"serial": "u", "model": "G-3", "interval_months": "often"},
        {"serial": "无", "model": "Z", "similar_group": "Wrong"},
    ],
    "6.csv": [{"计量编号": "K1", "规格型号": "New"}],
    "7.csv": [{"model": "new", "similar_group": "Novel"}, {"model": "PG100", "similar_group": "Listed"}],
}
SETTINGS = {
    "spellings": {"PG-100": ["pg100"]},
    "cleaning": {"missing_day": 15},
    "groups": [
        {"match_model": "тм - 51*", "instrument_class": "Gauges"},
        {"match_model": "PG-*", "similar_group": "Ruled"},
    ],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    assert cleaned(folder, LOGS, SETTINGS).refused == []
    return folder


def instruments(folder, columns, *serials):
    sql = f"select {columns} from core.instruments where list_contains(?, coalesce(asset_id, serial)) order by all"
    return select(folder, sql, serials)


def test_joins_are_recorded_and_near_matches_only_suggested(folder):
    assert select(folder, "select spelling, name, outcome from core.spellings order by outcome, spelling") == [
        ("PG100", "PG-100", "configured"),
        ("new", "New", "joined"),
        ("tm - 510", "TM-510", "joined"),
        ("ТМ-510", "TM-510", "joined"),
        ("7", "007", "suggested"),
        ("DN 1520", "DN 15 20", "suggested"),
        ("Rosemont 644", "Rosemount 644", "suggested"),
        ("TM510", "TM-510", "suggested"),
        ("|V|p", "P1", "suggested"),
    ]


def test_spellings_of_one_model_make_one_history(folder):
    spans = select(
        folder, "select serial, count(*) from core.spans where serial in ('a', 'd', 'e', '123') group by all"
    )
    assert dict(spans) == {"a": 4, "e": 1, "123": 4}


def test_a_rule_fits_every_spelling(folder):
    assert instruments(folder, "model, instrument_class", "a", "b") == [("TM-510", "Gauges"), ("TM510", None)]


def test_placeholders_and_rounded_serials_are_no_instruments(folder):
    rules = select(
        folder, "select rule, count(instrument_id), count(*) from core.verifications where model = 'X' group by all"
    )
    assert sorted(rules) == [("damaged_identity", 0, 3), ("no_identity", 0, 5)]


def test_a_day_that_is_assumed_is_flagged(folder):
    assert select(folder, "select days from core.spans where serial = 'm'") == [(370,)]
    assert select(folder, "select message from core.anomalies where rule = 'assumed_day'") == [
        ("The date has no day, and is taken as 2021-03-15",)
    ]


def test_a_pass_after_adjustment_is_a_failure_that_was_adjusted(folder):
    assert select(folder, "select result, is_adjusted from core.verifications where serial = 'n'") == [("fail", True)]


def test_only_a_failure_that_names_no_tolerance_is_functional(folder):
    results = select(folder, "select result from core.verifications where serial like 'o%' order by serial")
    assert [result for (result,) in results] == ["functional", "fail", "fail", "fail", "pass"]


def test_arshin_types_keep_their_instruments_apart(folder):
    assert instruments(folder, "model, similar_group, instrument_class", "1") == [
        ("111-01 / 01", "111-01", "Манометры"),
        ("222-02 / 01", "222-02", "Манометры"),
        ("333-03", "333-03", "Манометры"),
    ]
    spans = select(folder, "select days, in_tolerance, assigned_days, laboratory from core.spans where serial = '1'")
    assert spans == [(365, False, 365, "ЦСМ")] * 3


def test_registers_set_groups_and_intervals(folder):
    columns = "coalesce(asset_id, serial), instrument_class, model, similar_group, default_interval_days"
    assert instruments(folder, columns, "K1", "s", "t", "e", "7") == [
        ("7", None, "Z", None, None),
        ("K1", None, "New", "Novel", None),
        ("e", None, "PG-100", "Ruled", None),
        ("s", "B", None, None, None),
        ("s", "G", "G-1", None, 183),
        ("t", "B", None, None, None),
        ("t", "G", None, None, None),
    ]
    anomalies = select(folder, "select row, rule from core.anomalies where file = '5 register.csv' order by row")
    assert anomalies == [(4, "ambiguous_entry"), (5, "unread_value"), (6, "no_identity")]
    outcomes = [outcome for (outcome,) in select(folder, "select outcome from core.register order by row_id")]
    assert outcomes == ["replaced", "applied", "ambiguous", "not_logged", "no_identity", *["applied"] * 3]
