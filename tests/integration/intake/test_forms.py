"""One log, saved in seeded combinations of the forms that laboratories use, gives the same spans each time."""

import os
import random
from datetime import date, datetime, timedelta
from itertools import pairwise

from support import select
from support.intake import WORKBOOKS, Shown, as_csv, as_json, as_parquet, as_records
from support.store import cleaned

N_FORMS = int(os.environ.get("METROSPAN_FORMS", 36))
SERIALS = ["007", "7", "123", "A-15", "000450", "20190312"]
OUTCOMES = ["pass", "pass", "fail", "pass", "adjusted", "pass", "functional"]
VISITS = [
    (serial, date(2015 + year, 1 + (at + year // 2) % 12, 1 + (5 * at + 11 * year) % 28), OUTCOMES[(at + year) % 7])
    for at, serial in enumerate(SERIALS)
    for year in range(5)
]
# By the cleaning rules: each visit closes a span, unless it is the first or finds a functional defect.
SPANS = sorted(
    (serial, started, ended, outcome == "pass", 365)
    for (earlier, started, _), (serial, ended, outcome) in pairwise(VISITS)
    if earlier == serial and outcome != "functional"
)

# Each header as its upper and lower part, for serial, model, date, result, cause, interval and limit.
HEADERS = {
    "en": [
        ["Serial| No.", "serial|", "S/N|"],
        ["Model|", "Model| Number"],
        ["Cal| Date", "Verification| date"],
        ["As Found|", "Cal| Result", "OOT|"],
        ["Failure| reason"],
        ["Interval| (months)", "Cal| Interval"],
        ["Tolerance|"],
    ],
    "zh": [
        ["出厂|编号", "序列号|"],
        ["型号/规格|", "规格|型号"],
        ["检定|日期", "检定(校准)|日期"],
        ["检定|结论", "是否合格|"],
        ["不合格|原因"],
        ["检定|周期", "检定周期|(月)"],
        ["允许误差|"],
    ],
    "ru": [
        ["Заводской| №", "Зав.| номер"],
        ["Тип СИ|", "Модификация|"],
        ["Дата| поверки"],
        ["Пригодность|", "Результат| поверки"],
        ["Причина| непригодности"],
        ["МПИ|", "МПИ,| мес"],
        ["Допуск|"],
    ],
}
ARSHIN = ["mi_number", "mi_modification", "verification_date", "applicability", "failure_cause", "МПИ", "limit"]
WORDS = {
    "en": [("pass", "fail"), ("In Tol", "OOT"), ("Y", "N"), ("TRUE", "FALSE"), (True, False)],
    "zh": [("合格", "不合格"), ("合格", "超差"), ("是", "否")],
    "ru": [("пригоден", "не пригоден"), ("Да", "Нет"), ("Годен", "НЕГОДЕН")],
}
CAUSES = {
    "en": ("dead display", "error at 50% of range"),
    "zh": ("外观不合格", "示值误差超差"),
    "ru": ("повреждение корпуса", "погрешность выше допуска"),
}
YEARS = {"en": ["12", "12 months", "1 year"], "zh": ["12", "12个月", "1年", "一年"], "ru": ["12", "1 год", "12 мес."]}
TITLES = {"en": "Calibration log", "zh": "计量器具检定记录", "ru": "Журнал поверки"}
ENDINGS = {
    "en": [["Total", 30], ["Approved by:", None, "Date:", "2021-03-05"]],
    "zh": [["合计", "30台"], ["制表人：", None, "审核："]],
    "ru": [["Итого:", 30], ["Поверитель ____________"]],
}
ENCODINGS = {"en": "cp1252", "zh": "gb18030", "ru": "cp1251"}
DATES = [
    "{0:%Y-%m-%d}",
    "{0.year}.{0.month}.{0.day}",
    "{0:%Y%m%d}",
    "{0:%d.%m.%y}",
    "{0:%d.%m.%Y}",
    "{0.month}/{0.day}/{0.year}",
    "{0:%d/%m/%Y} 14:30",
    "{0.day}-{0:%b-%y}",
    "{0:%Y-%m-%d}T09:15:00Z",
    lambda day: day,
    lambda day: datetime(day.year, day.month, day.day, 23, 59),
    lambda day: (day - date(1899, 12, 30)).days,
    lambda day: (day - date(1970, 1, 1)) // timedelta(milliseconds=1),
]


def full_width(text):
    return "".join(chr(ord(character) + 0xFEE0) if "!" <= character <= "~" else character for character in text)


class Form:
    """`number` seeds the choices, and is in the model's name, by which the spans of this form are found."""

    def __init__(self, number):
        self.random, self.model = random.Random(number), f"TM-{number}"
        self.language = self.pick(HEADERS)
        self.container = ["csv", "csv", "xlsx", "xls", "ods", "parquet", "json", "jsonl", "tsv"][number % 9]
        self.is_text, self.is_workbook = self.container in ("csv", "tsv"), self.container in WORKBOOKS
        self.encoding = self.pick(["utf-8", "utf-8-sig", "utf-16", *[ENCODINGS[self.language]] * 3])
        self.is_unicode = not (self.is_text and self.encoding.startswith("cp"))
        self.header = [self.pick(choices).split("|") for choices in HEADERS[self.language]]
        if self.container.startswith("json") and self.chance():
            self.header = [[name, ""] for name in ARSHIN]
        self.order = self.random.sample(range(7), 7)

    def pick(self, choices):
        return self.random.choice(list(choices))

    def chance(self):
        return self.random.random() < 0.5

    def records(self):
        write_date = self.pick([*DATES, *["{0.year}年{0.month}月{0.day}日"] * (3 * self.is_unicode)])
        words = self.pick([(0, 1), ("N", "Y")] if self.header[3][0] == "OOT" else WORDS[self.language])
        interval = self.pick(YEARS[self.language])
        rows = []
        for serial, day, outcome in VISITS:
            result = words[outcome != "pass"]
            if outcome == "adjusted" and words[0] == "合格":
                result = "调修后合格"
            # A word for "out of tolerance" would contradict the cause.
            if outcome == "functional" and (result in ("OOT", "超差") or self.header[3][0] == "OOT"):
                result = "fail"
            cause = {"functional": CAUSES[self.language][0], "fail": CAUSES[self.language][1]}.get(outcome)
            written = write_date.format(day) if isinstance(write_date, str) else write_date(day)
            limit = self.pick(["0.065", "± 0,065", "±0.0650", *["０．０６５"] * self.is_unicode])
            rows.append([self.serial(serial), self.spelling(bool(rows)), written, result, cause, interval, limit])
        if self.chance():
            rows[1:] = self.random.sample(rows[1:], len(rows) - 1)
        return [[row[at] for at in self.order] for row in rows]

    def serial(self, serial):
        forms = [serial, f" {serial} ", *[full_width(serial)] * self.is_unicode]
        if serial.isdecimal():
            forms.append(Shown(int(serial), "0" * len(serial), serial))
            forms += [] if serial[0] == "0" else [f"{serial}.0"]
        return self.pick(forms)

    def spelling(self, may_vary):
        may_be_cyrillic = self.is_unicode or self.language == "ru"
        others = [self.model.lower(), self.model.replace("-", " - "), *[f"ТМ{self.model[2:]}"] * may_be_cyrillic]
        return self.pick(others) if may_vary and self.random.random() < 0.2 else self.model

    def header_rows(self):
        restyle = self.pick([str, str.upper, str.lower, *[full_width] * self.is_unicode])
        parts = [[restyle(part) for part in self.header[at]] for at in self.order]
        if (self.is_text or self.is_workbook) and self.chance():
            return [[part.strip() or None for part in level] for level in zip(*parts, strict=True)]
        glue, mark = self.pick(["", "\n"]), self.pick(["", "*"])
        return [[mark + glue.join(filter(None, name)) for name in parts]]

    def sheet(self, header, records):
        """The rows, and the merged cells among them."""
        rows = [[TITLES[self.language]], []] if self.chance() else []
        merges = [(0, 0, 0, 6)] if rows else []
        merges += [(len(rows), at, len(rows) + 1, at) for at, name in enumerate(header[-1]) if name is None]
        rows += header
        is_merging, at = self.is_workbook and self.chance(), self.order.index(5)
        for number, record in enumerate(records):
            if number == 8 and self.chance():
                rows += [[], *header]
            if is_merging and number in (1, 3):
                merges.append((len(rows) - 1, at, len(rows), at))
                record = [None if column == at else cell for column, cell in enumerate(record)]
            rows.append(record)
        return rows + ([[], *ENDINGS[self.language]] if self.chance() else []), merges

    def content(self):
        header, records = self.header_rows(), self.records()
        if self.is_text:
            separator = "\t" if self.container == "tsv" else self.pick(",;|")
            return as_csv(self.sheet(header, records)[0], separator, self.encoding, self.pick(["\n", "\r\n", "\r"]))
        if self.is_workbook:
            if self.chance():
                rows, merges = self.sheet(header, records)
                return WORKBOOKS[self.container]({"Sheet1": rows}, merges)
            example = [
                *header,
                [cell if at != self.order.index(2) else "2020-01-15" for at, cell in enumerate(records[0])],
            ]
            sheets = {"填表说明": example, "A": [*header, *records[:20]], "B": [[], *header, *records[20:]]}
            return WORKBOOKS[self.container](sheets)
        if self.container == "parquet":
            return as_parquet([*header, *records])
        objects = as_records([*header, *records])
        if self.container == "jsonl":
            return b"\n".join(as_json(record, ensure_ascii=False) for record in objects)
        return as_json(self.pick([objects, {"result": {"count": 30, "items": objects}}]), indent=self.pick([None, 2]))


def test_every_form_gives_the_same_spans(tmp_path):
    (tmp_path / "inbox").mkdir()
    for number in range(N_FORMS):
        form = Form(number)
        (tmp_path / f"inbox/{number}.{form.container}").write_bytes(form.content())
    for lock_file in ("~$0.xlsx", ".~lock.4.ods#"):
        (tmp_path / "inbox" / lock_file).write_bytes(b"\x05clerk\0\0")
    assert [file.name for file in cleaned(tmp_path).refused] == []
    assert select(tmp_path, "select file, row, message from core.anomalies where rule <> 'functional'") == []
    spans = {}
    for model, *span in select(
        tmp_path,
        "select model, instruments.serial, started_on, ended_on, in_tolerance, assigned_days "
        "from core.spans inner join core.instruments as instruments using (instrument_id)",
    ):
        spans.setdefault(model, []).append(tuple(span))
    assert {model: sorted(found) for model, found in spans.items()} == {f"TM-{n}": SPANS for n in range(N_FORMS)}
