"""The forms of the Arshin registry, and what the pages of any response say of their size."""

from datetime import date

import pytest

from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.logs.file import read_log
from support import select
from support.intake import LOG, as_csv, as_json, as_records, understood
from support.other_formats import as_xml, card
from support.store import cleaned

RECORDS = as_records(LOG)


def test_one_instrument_is_known_in_every_form_whatever_its_modification(tmp_path):
    def searched(number, modification, year):
        names = {"mi.mitnumber": number, "mi.modification": modification, "mi.number": "0042"}
        return names | {"verification_date": f"{year}-03-05T00:00:00Z", "applicability": True}

    listed = {"mit_number": "12345-06", "mi_modification": "манометр МП", "mi_number": "0042"}
    found = [searched("12345-06", "Нет модификации", 2024), searched("54321-07", "Нет модификации", 2024)]
    files = {
        "own.csv": as_csv([["serial", "model", "date", "result"], ["0042", "МП-100", "2020-03-05", "pass"]]),
        "list.json": as_json([listed | {"verification_date": "05.03.2021", "applicability": True}]),
        "card.json": as_json(card("0042", date(2022, 3, 5), "pass")),
        "upload.xml": as_xml({"application": {"result": card("0042", date(2023, 3, 5), "fail", is_upload=True)}}),
        "search.json": as_json({"response": {"numFound": 2, "docs": found}}),
        # Under any other kind of approval, each model has serials of its own.
        "other.csv": as_csv(
            [
                ["serial", "model", "型式批准号", "date", "result"],
                *(["9", m, "2019F123-11", "2020-03-05", "pass"] for m in "AB"),
            ]
        ),
    }
    (tmp_path / "inbox").mkdir()
    for name, content in files.items():
        (tmp_path / "inbox" / name).write_bytes(content)
    cleaned(tmp_path)
    sql = (
        "select i.model, list(v.result order by v.verified_on) from core.verifications as v "
        "join core.instruments as i using (instrument_id) group by instrument_id, i.model order by i.model"
    )
    assert select(tmp_path, sql) == [
        ("54321-07", ["pass"]),
        ("A", ["pass"]),
        ("B", ["pass"]),
        ("МП-100", ["pass", "pass", "pass", "fail", "pass"]),
    ]


def test_a_card_has_a_result_only_if_it_states_just_one():
    instrument = {"etaMI": {"primaryRec": {"manufactureNum": "1"}}}
    parts = [
        {"applicable": "", "type": 1},
        {"applicable": "", "inapplicable": {"reasons": "внешний вид"}},
        {"applicable": {"signMi": True}, "inapplicable": {"reasons": "?"}},
        {"type": 3},
    ]
    cards = [{"miInfo": instrument, "vrfDate": "2021-03-05", **part} for part in parts]
    assert understood(as_xml({"application": {"result": cards}}), ["serial", "result", "kind", "failure_cause"]) == [
        ("1", "pass", "initial", None),
        ("1", "fail", None, "внешний вид"),
        ("1", None, None, None),
        ("1", None, "3", None),
    ]


def page(count, start, records):
    return {"result": {"count": count, "start": start, "items": records}}


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (as_json(page(1500, 0, RECORDS)), "12 of the 1,500"),
        (as_json([page(12, 0, RECORDS[:5]), page(12, 5, RECORDS[5:])]), None),
        (as_json([page(5, 0, RECORDS[:5]), page(9, 0, RECORDS[5:])]), "12 of the 14"),
        (as_json({"meta": {"total": 40}, "count": 12, "data": RECORDS}), "12 of the 40"),
        (as_json([{"total": 13}, RECORDS]), "12 of the 13"),
        (as_xml({"response": {"numFound": 20, "doc": RECORDS}}), "12 of the 20"),
    ],
    ids=range(6),
)
def test_pages_that_hold_fewer_records_than_they_count_say_so(content, said):
    notes = [note for note in read_log(content, Settings()).notes if "that it counts" in note]
    assert [said in note for note in notes] == ([True] if said else [])


@pytest.mark.parametrize("key", ["Header", "Request"])
def test_advice_is_about_the_records_and_not_their_header(key):
    content = as_json({key: [{"status": "Success"}], "Data": [{"site": 1, "flow": 2}, {"site": 2, "flow": 3}]})
    with pytest.raises(RefusedFileError, match="Its fields are 'site', 'flow'"):
        read_log(content, Settings())
