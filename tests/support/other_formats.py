"""Tables written as web pages, as XML, as binary workbooks, and as the cards of the Arshin registry."""

import struct
from datetime import date
from xml.sax.saxutils import escape, quoteattr

from support.intake import LOG, as_json, as_records, cells_of, zipped

XML_START = '<?xml version="1.0" encoding="UTF-8"?>\n'
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def as_html(rows):
    body = "".join(f"<tr>{''.join(f'<td>{escape(str(cell))}</td>' for cell in row)}</tr>\n" for row in rows)
    return f"<html><body><table>\n{body}</table></body></html>".encode()


def elements(value):
    """Objects as XML. A list repeats its key."""
    if not isinstance(value, dict):
        return escape(str(value).lower() if isinstance(value, bool) else str(value))
    listed = ((key, each) for key, inner in value.items() for each in (inner if isinstance(inner, list) else [inner]))
    return "".join(f"<{key}>{elements(inner)}</{key}>" for key, inner in listed)


def as_xml(value):
    return (XML_START + elements(value)).encode()


def as_xml_spreadsheet(sheets, merges=()):
    downwards = {(top, left): f' ss:MergeDown="{bottom - top}"' for top, left, bottom, _ in merges}
    formats, body = {}, ""
    for name, rows in sheets.items():
        lines = [""] * len(rows)
        for top, left, value, number_format in cells_of(rows):
            kind = {bool: "Boolean", str: "String", date: "DateTime"}.get(type(value), "Number")
            text = {"Boolean": int(bool(value)), "DateTime": f"{value}T00:00:00.000"}.get(kind, escape(str(value)))
            style = formats.setdefault(number_format, f"s{len(formats)}")
            lines[top] += (
                f'<Cell ss:Index="{left + 1}" ss:StyleID="{style}"{downwards.get((top, left), "")}>'
                f'<Data ss:Type="{kind}">{text}</Data></Cell>'
            )
        table = "".join(f"<Row>{line}</Row>\n" for line in lines)
        body += f"<Worksheet ss:Name={quoteattr(name)}><Table>{table}</Table></Worksheet>"
    styles = "".join(
        f'<Style ss:ID="{style}"><NumberFormat ss:Format={quoteattr(code)}/></Style>' for code, style in formats.items()
    )
    return xml_spreadsheet_of(f"<Styles>{styles}</Styles>{body}")


def xml_spreadsheet_of(body):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return f'{XML_START}<Workbook xmlns="{space}" xmlns:ss="{space}">{body}</Workbook>'.encode()


def record(kind, data=b""):
    """As [MS-XLSB] 2.1.4 lays down: the kind and the size, each in groups of seven bits."""

    def number(value):
        return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + number(value // 128)

    return number(kind) + number(len(data)) + data


def as_xlsb(sheets, merges=(), more=b""):
    """`more` are further records among each sheet's cells."""

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    formats, members, listed, relations = {"General": 0}, {}, b"", ""
    for number, (name, rows) in enumerate(sheets.items(), 1):
        lines = [record(0, struct.pack("<II", top, 0) + bytes(9)) for top in range(len(rows))]
        for top, left, value, number_format in cells_of(rows):
            start = struct.pack("<II", left, formats.setdefault(number_format, len(formats)))
            if isinstance(value, str | bool):
                lines[top] += (
                    record(6, start + text(value)) if isinstance(value, str) else record(4, start + bytes([value]))
                )
            else:
                serial = (value - date(1899, 12, 30)).days if isinstance(value, date) else value
                lines[top] += record(5, start + struct.pack("<d", serial))
        merged = (record(176, struct.pack("<4I", top, bottom, left, right)) for top, left, bottom, right in merges)
        members[f"xl/worksheets/sheet{number}.bin"] = b"".join(
            [record(129), record(148, bytes(16)), record(145), *lines, more, record(146), *merged, record(130)]
        )
        listed += record(156, struct.pack("<II", 0, number) + text(f"rId{number}") + text(name))
        relations += (
            f'<Relationship Id="rId{number}" Type="{_RELATIONS}/worksheet" Target="worksheets/sheet{number}.bin"/>'
        )
    count = struct.pack("<I", len(formats))
    codes = (record(44, struct.pack("<H", 164 + at) + text(code)) for code, at in formats.items())
    styles = (record(47, struct.pack("<HH", 0, 164 + at) + bytes(12)) for at in formats.values())
    book = [record(131), record(153, bytes(12)), record(143), listed, record(144), record(157, bytes(26)), record(132)]
    return zipped(
        members
        | {
            "xl/workbook.bin": b"".join(book),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{relations}</Relationships>",
            "xl/styles.bin": b"".join(
                [record(615, count), *codes, record(616), record(617, count), *styles, record(618)]
            ),
        }
    )


def card(serial, day, result, *, is_upload=False):
    """It lists a standard that was used, which has a serial of its own."""
    instrument = {"mitypeNumber": "12345-06", "manufactureNum": serial, "modification": "МП-100"}
    verdict = (
        {"applicable": {"certNum": f"С/{serial}/{day}"}} if result == "pass" else {"inapplicable": {"reasons": "?"}}
    )
    means = {"mis": [{"mitypeNumber": "99999-09", "manufactureNum": "77"}] * 2}
    if is_upload:
        return {"miInfo": {"singleMI": instrument}, "vrfDate": f"{day}+03:00", "type": 2, **verdict, "means": means}
    verification = {"vrfDate": f"{day:%d.%m.%Y}", "vriType": "2", **verdict}
    return {"result": {"miInfo": {"singleMI": instrument}, "vriInfo": verification, "means": means}}


OTHER_FILES = {
    "html": as_html(LOG),
    "xml": as_xml({"log": {"visit": as_records(LOG)}}),
    "XML spreadsheet": as_xml_spreadsheet({"Log": LOG}),
    "xlsb": as_xlsb({"Log": LOG}),
    "cards": as_json([card(*row) for row in LOG[1:]]),
    "upload": as_xml({"application": {"result": [card(*row, is_upload=True) for row in LOG[1:]]}}),
}
