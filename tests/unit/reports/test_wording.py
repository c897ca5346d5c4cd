"""The messages in the three languages, and how numbers and dates are written."""

import re
import string
from datetime import date

import pytest

from metrospan.reports.language.wording import Wording, catalogue
from metrospan.reports.workbooks.report_tables import layouts
from metrospan.transforms.intervals.fit.families import FAMILIES
from support import ROOT

LANGUAGES = ("en", "zh", "ru")


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_the_catalogues_have_the_same_messages_and_slots(language):
    def slots(language):
        return {
            (section, name): {slot for _, slot, _, _ in string.Formatter().parse(text) if slot}
            for section, messages in catalogue(language).items()
            for name, text in messages.items()
        }

    assert slots(language) == slots("en")


def test_every_message_that_is_named_exists():
    sources = [*ROOT.glob("report_templates/**/*.jinja"), *ROOT.glob("src/metrospan/reports/**/*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    keys = set(re.findall(r'say\(\s*"(\w+)\.(\w+)"(?! ~)', text))
    keys |= {("column", key) for key in re.findall(r'\("(\w+)", \d+, "', text)}
    keys |= {("table", name) for name in (*re.findall(r'parts\.table\("(\w+)"', text), *layouts())}
    keys |= {("column", entry.split()[0]) for sheet in layouts().values() for entry in sheet.values()}
    assert len(keys) > 400
    assert {key for key in keys if key[1] not in catalogue("en")[key[0]]} == set()


def test_russian_has_its_own_figures_and_dates():
    wording = Wording("ru")
    figures = [wording.percent(0.873), wording.count(12345), wording.written(date(2026, 6, 3)), wording.amount(2.46)]
    assert [figure.replace("\xa0", "_") for figure in figures] == ["87,3_%", "12_345", "03.06.2026", "2,5"]


def test_every_status_and_family_has_a_message():
    statuses = re.search(r'"status@estimate" = .*', (ROOT / "sql/catalog/columns.toml").read_text(encoding="utf-8"))[0]
    assert set(re.findall(r"`(\w+)`", statuses)) - set(catalogue("en")["estimate"]) == {"ok"}
    assert list(catalogue("en")["family"]) == [family.name for family in FAMILIES]


def test_figures_are_not_rounded_into_a_false_claim():
    wording = Wording("en")
    assert [wording.percent(share) for share in (1.0, 0.9999, 0.9)] == ["100.0%", ">99.9%", "90.0%"]
    assert [wording.interval(days) for days in (548, 371, 30, None)] == ["18 months", "371 days", "1 month", "–"]
