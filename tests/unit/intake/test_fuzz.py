"""Damage of any kind ends in a result or a refusal, never in another exception."""

import copy
import os
import random
from xml.etree import ElementTree

import pytest

from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.logs.file import read_log
from support.certificates import GOOD_CERTIFICATE
from support.intake import GOOD_FILES, as_csv, as_json, unzipped, zipped
from support.other_formats import OTHER_FILES

N_TRIALS = int(os.environ.get("METROSPAN_TRIALS", 40))
FILES = GOOD_FILES | OTHER_FILES | {"certificate": GOOD_CERTIFICATE, "zip": zipped({"a.xml": GOOD_CERTIFICATE})}
PIECES = [
    *(b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff", b"{", b"]", b"<", b"-", b"99999999999", b"1e999", b"null"),
    *(b"\\ud800", "年".encode(), "²".encode(), "٣".encode()),
]
CELLS = [
    *("serial", "date", "result", "error", "limit", "model", "OOT", "单位", "检定周期", "due", "Reading", "reference"),
    *(
        "As Left",
        "metrospan_row",
        "Total",
        "注：",
        "",
        "",
        " ",
        "/",
        "mg",
        "(% FS)",
        "1",
        "0",
        "007",
        "1,250",
        "-0,5",
        "1e308",
    ),
    *(
        "2021-03-05",
        "05.03.21",
        "3/25/2021",
        "2021年3月",
        "9" * 30,
        "²",
        "٣٣.٣.٢١",
        "pass",
        "不合格(外观)",
        "±1%+",
        "十十年",
    ),
]
HEADERS = [["serial", "date", "result"], ["serial", "date", "error", "limit"], ["serial", "model", "检定周期"], []]
WIDE_HEADERS = [
    *(
        "Year",
        "Month",
        "Day",
        "Pass",
        "Fail",
        "Result",
        "Nominal",
        "As Found",
        "As Left",
        "Reading 1",
        "Reading 2",
        "Up",
    ),
    *("Down", "Error 1", "As Left Error", "Reference 1", "LSL", "USL", "Min", "Max", "Tol -", "limit", "unit", "Cost"),
    *("uncertainty", "coverage_factor", "Description", "Install Date", "Adjusted", "Interval", "Work Order", "Own"),
]
WIDE_CELLS = [
    "",
    "",
    "1",
    "2",
    "0",
    "10.1",
    "9.9",
    "-0.2",
    "+1/-2",
    "∞",
    "1e308",
    "5%",
    "2 mV",
    "√",
    "x",
    "pass",
    "2021",
]


def mutated(content, rng):
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice([rng.choice(PIECES), bytes([rng.randrange(256)]), b""])
        content = content[:at] + piece + content[at + rng.choice([0, len(piece), len(piece), 7]) :]
    return content


def rearranged(content, rng):
    """XML that is still well formed, since a parser refuses nearly all damage to its bytes."""
    root = ElementTree.fromstring(content)
    parents = [element for element in root.iter() if len(element)]
    for _ in range(rng.randint(1, 4)):
        parent, other = rng.choice(parents), rng.choice([*root.iter()][1:])
        child = rng.choice([*parent] or [other])
        match rng.randrange(4):
            case 0:
                parent[:] = [kept for kept in parent if kept is not child]
            case 1:
                parent.append(copy.deepcopy(other))
            case 2:
                other.text = rng.choice(CELLS)
            case 3:
                other.attrib = {key: rng.choice(CELLS) for key in other.attrib}
    return ElementTree.tostring(root)


def changed(content, rng):
    return (rearranged if content.startswith(b"<?xml") and rng.random() < 0.5 else mutated)(content, rng)


def damaged(kind, rng):
    if kind not in ("xlsx", "ods", "xlsb", "zip") or rng.random() < 0.2:
        return changed(FILES[kind], rng)
    # Within the archive, where its checksums would otherwise stop all damage.
    members = unzipped(FILES[kind])
    name = rng.choice([name for name in members if "theme" not in name and "docProps" not in name])
    return zipped(members | {name: (changed if kind == "zip" else mutated)(members[name], rng)})


def jumbled(kind, rng):
    rows = [[rng.choice(CELLS) for _ in range(rng.randint(0, 6))] for _ in range(rng.randint(1, 7))]
    rows.insert(rng.randrange(2), [*rng.choice(HEADERS), *rng.sample(CELLS[:14], rng.randint(0, 2))])
    return as_csv(rows) if kind == "cells" else as_json(rows)


def side_by_side(_, rng):
    names = rng.sample(WIDE_HEADERS, rng.randint(1, 9))
    keys = rng.choice([{"serial": "A1", "date": "2021-03-05"}] * 3 + [{"serial": "A1"}, {"certificate": "C-1001"}])
    rows = [[*keys.values(), *rng.choices(WIDE_CELLS, k=len(names))] for _ in range(rng.randint(1, 4))]
    return as_csv([[*keys, *names], *rows])


MAKERS = dict.fromkeys(FILES, damaged) | {"cells": jumbled, "lists": jumbled, "wide": side_by_side}


@pytest.mark.parametrize("kind", MAKERS)
def test_only_results_and_refusals(kind):
    outcomes = set()
    for seed in range(N_TRIALS // 2 if kind in FILES.keys() - GOOD_FILES.keys() else N_TRIALS):
        rng = random.Random(f"{kind}{seed}")
        try:
            log = read_log(MAKERS[kind](kind, rng), Settings())
        except RefusedFileError as error:
            assert len(str(error).split()) >= 4, seed
            outcomes.add("refused")
        else:
            assert log.returned is not None or all(sheet.table.records.height for sheet in log.sheets), seed
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
