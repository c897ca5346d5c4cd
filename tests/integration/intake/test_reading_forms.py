"""One laboratory's readings and register, in seeded wide and long forms, give the same tables each time."""

import os
import random
from datetime import date
from itertools import product

from pytest import approx

from support import select
from support.intake import WORKBOOKS, as_csv
from support.store import cleaned, held_open

N_FORMS = int(os.environ.get("METROSPAN_FORMS", 8))
STAGES, POINTS, LOWER, UPPER = ("as_found", "as_left"), (10, 50), -0.2, 0.3
# The two errors of each stage, by instrument and year. At the second point they are half as large.
VISITS = {
    (1, 2021): [(0.01, 0.03)],
    (1, 2022): [(0.25, 0.28)],
    (1, 2023): [(0.29, 0.35), (0.02, 0.04)],
    (2, 2021): [(-0.05, -0.02)],
    (2, 2022): [(-0.25, -0.18), (0.06, 0.02)],
    (2, 2023): [(-0.12, -0.1), (0.05, 0.07)],
}
SETS = sorted(
    (number, date(year, 3, 25), f"{point} mm", stage, sorted(error / (1 + at) for error in errors), LOWER, UPPER)
    for (number, year), stages in VISITS.items()
    for stage, errors in zip(STAGES, stages, strict=False)
    for at, point in enumerate(POINTS)
)
SPANS = [(1, 2022, True), (1, 2023, False), (2, 2022, False), (2, 2023, True)]
REGISTER = [(1, "in_service", 183, 35.5, "Shop"), (2, "retired", 730, 1200, "Lab")]

WORDS = {
    "en": {
        "keys": ["Asset ID", "Work Order", "Cal Date", "Year", "Month", "Day", "Result", "Pass", "Fail"],
        "setup": ["Nominal", "Lower Limit", "Upper Limit", "Tolerance", "Units", "Reading", "Error", "Stage"],
        "stages": ["As Found", "As Left"],
        "repeats": [["1", "2"], ["Up", "Down"], ["Run 1", "Run 2"]],
        "register": ["Description", "Status", "Cal Interval", "Interval Unit", "Cal Cost", "Last Cal Date"],
        "entries": [["Active", 6, "Months", "$35.50"], ["Scrapped", 2, "Years", "1,200.00"]],
    },
    "zh": {
        "keys": ["计量器具编码", "委托单号", "检定日期", "年", "月", "日", "检定结论", "合格", "不合格"],
        "setup": ["标称值", "允许下限", "允许上限", "允许误差", "单位", "示值", "示值误差", "阶段"],
        "stages": ["调整前", "调整后"],
        "repeats": [["第1次", "第2次"], ["上行程", "下行程"]],
        "register": ["器具描述", "使用状态", "检定周期", "周期单位", "检定费用(元)", "最近检定日期"],
        "entries": [["在用", 6, "月", 35.5], ["报废", 2, "年", "1200元"]],
    },
    "ru": {
        "keys": ["Инв. №", "Номер заявки", "Дата поверки", "Год", "Месяц", "День", "Результат", "Годен", "Не годен"],
        "setup": [
            "Номинал",
            "Нижняя граница допуска",
            "Верхняя граница допуска",
            "Допуск",
            "Ед. изм.",
            "Показание",
            "Погрешность",
            "Этап",
        ],
        "stages": ["до юстировки", "после юстировки"],
        "repeats": [["№ 1", "№ 2"], ["прямой ход", "обратный ход"]],
        "register": ["Описание", "Статус", "МПИ", "Ед. МПИ", "Стоимость поверки, руб.", "Дата последней поверки"],
        "entries": [["в эксплуатации", 6, "мес", "35,50"], ["списан", 2, "года", "1 200 руб."]],
    },
}


class Form:
    """`number` seeds the choices, and is in the asset ids. A column is its header's parts, its unit and its cells."""

    def __init__(self, number):
        self.random, self.number = random.Random(number), number
        self.words = WORDS[list(WORDS)[number % 3]]
        self.container = self.pick(["csv", "csv", *WORKBOOKS])
        self.are_stages_wide, self.are_repeats_wide = bool(number & 1), bool(number & 2)
        self.is_joined = self.chance()
        self.rows = [
            (key, at, stage, repeat)
            for key, stages in VISITS.items()
            for at in range(len(POINTS))
            for stage in ([None] if self.are_stages_wide else range(len(stages)))
            for repeat in ([None] if self.are_repeats_wide else range(2))
        ]

    def pick(self, choices):
        return self.random.choice(choices)

    def chance(self):
        return self.random.random() < 0.5

    def visit_columns(self, keys, *, has_result):
        asset, _, day, *parts, result, passed, failed = self.words["keys"]
        columns = [([asset], None, [f"F{self.number}-{number}" for number, _ in keys])]
        if self.chance():
            columns.append(([day], None, [date(year, 3, 25) for _, year in keys]))
        else:
            cells = zip(*((year, 3, 25) for _, year in keys), strict=True)
            columns += [([part], None, texts) for part, texts in zip(parts, cells, strict=True)]
        # Every instrument is left in tolerance.
        if has_result and self.chance():
            columns.append(([result], None, [passed] * len(keys)))
        elif has_result:
            columns += [([passed], None, ["√"] * len(keys)), ([failed], None, [None] * len(keys))]
        return columns

    def order_column(self, keys):
        return [self.words["keys"][1]], None, [f"W{self.number}-{number}-{year}" for number, year in keys]

    def value_columns(self):
        nominal, lower, upper, limit, _, reading, error, stage_header = self.words["setup"]
        points = [POINTS[at] for _, at, _, _ in self.rows]
        bases = self.pick([points, [0] * len(points), None])
        columns = [([nominal], "mm", points)]
        if bases:
            columns += [
                ([name], "mm", [base + end for base in bases]) for name, end in ((lower, LOWER), (upper, UPPER))
            ]
        else:
            columns.append(([limit], "mm", [f"{LOWER}~+{UPPER}"] * len(points)))
        if not self.are_stages_wide:
            columns.append(([stage_header], None, [self.words["stages"][stage] for _, _, stage, _ in self.rows]))
        is_error, copies, repeats = self.chance(), self.chance(), self.pick(self.words["repeats"])
        name = [] if self.are_stages_wide and self.chance() else [error if is_error else reading]
        for stage, repeat in product(
            *(range(2) if wide else [None] for wide in (self.are_stages_wide, self.are_repeats_wide))
        ):
            cells = []
            for key, at, own_stage, own_repeat in self.rows:
                stages = VISITS[key] + (VISITS[key] if copies else [None])
                errors = stages[own_stage if stage is None else stage]
                value = errors and errors[own_repeat if repeat is None else repeat] / (1 + at)
                cells.append(errors and round(value + (0 if is_error else POINTS[at]), 4))
            upper_part = " ".join(name + ([] if stage is None else [self.words["stages"][stage]]))
            columns.append(([upper_part, *([] if repeat is None else [repeats[repeat]])], "mm", cells))
        return columns

    def content(self, columns):
        """With the units in the header, below it or in a column, and with a header of one row or several."""
        place = self.pick(["header", "row", "column"]) if any(unit for _, unit, _ in columns) else None
        if place == "column":
            columns = [*columns, ([self.words["setup"][4]], None, ["mm"] * len(self.rows))]
        names = [
            [f"{parts[0]} ({unit})" if unit and place == "header" else parts[0], *parts[1:]]
            for parts, unit, _ in columns
        ]
        if max(map(len, names)) > 1 and self.chance():
            tops = [None if at and name[0] == names[at - 1][0] else name[0] for at, name in enumerate(names)]
            header = [tops, [name[1] if name[1:] else None for name in names]]
        else:
            header = [list(map(" ".join, names))]
        header += [[unit for _, unit, _ in columns]] * (place == "row")
        rows = [*header, *map(list, zip(*(cells for _, _, cells in columns), strict=True))]
        return as_csv(rows, self.pick(",;")) if self.container == "csv" else WORKBOOKS[self.container]({"A": rows})

    def files(self):
        keys = [key for key, *_ in self.rows]
        entries = [
            ["Caliper", *entry, date(2023, 3, 25), own[-1]]
            for entry, own in zip(self.words["entries"], REGISTER, strict=True)
        ]
        cells = zip([*self.words["register"], "Room"], zip(*entries, strict=True), strict=True)
        listed = [([self.words["keys"][0]], None, [f"F{self.number}-1", f"F{self.number}-2"])]
        yield self.content(listed + [([name], None, texts) for name, texts in cells])
        if self.is_joined:
            yield self.content([*self.visit_columns(VISITS, has_result=True), self.order_column(VISITS)])
            yield self.content([self.order_column(keys), *self.value_columns()])
        else:
            yield self.content([*self.visit_columns(keys, has_result=self.chance()), *self.value_columns()])


def by_form(folder, columns, source):
    found = {}
    for asset_id, *row in select(folder, f"select instrument_id, {columns} from {source} order by all"):
        form, number = map(int, asset_id[1:].split("-"))
        found.setdefault(form, []).append((number, *row))
    return found


def test_wide_and_long_forms_give_the_same_tables(tmp_path):
    (tmp_path / "inbox").mkdir()
    for form in map(Form, range(N_FORMS)):
        for at, content in enumerate(form.files()):
            (tmp_path / f"inbox/{form.number}-{at}.{form.container}").write_bytes(content)
    assert [file.name for file in cleaned(tmp_path).refused] == []
    with held_open(tmp_path):
        faults = "select file, row, message from core.anomalies where rule not in ('passed_as_left', 'same_day')"
        assert select(tmp_path, faults) == []
        sets = by_form(tmp_path, "verified_on, point, stage, errors, lower_limit, upper_limit", "core.reading_sets")
        spans = by_form(tmp_path, "year(ended_on), in_tolerance", "core.spans")
        register = by_form(
            tmp_path,
            "service_status, default_interval_days, cost, value",
            "core.instruments inner join core.attributes using (instrument_id) "
            "where name = 'Room' and instrument_class = 'Caliper'",
        )
    expected = [(*row[:4], *map(approx, row[4:])) for row in SETS]
    for number in range(N_FORMS):
        assert (sets[number], spans[number], register[number]) == (expected, SPANS, REGISTER), number
