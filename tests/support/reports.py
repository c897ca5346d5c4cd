"""Ways to make a report, to read one, and to alter one."""

import hashlib
import html
import io
import json
import re
from dataclasses import replace
from functools import cache

from PIL import Image
from pypdf import PageObject, PdfReader, PdfWriter
from pypdf.generic import DecodedStreamObject

from metrospan.progress import Progress
from metrospan.report_format.seal import page_digests
from metrospan.reports.document import Document, render_reports
from metrospan.reports.issue.stored_evidence import interval_evidence
from metrospan.reports.language.wording import catalogue
from metrospan.reports.pdf.attachments import evidence_files
from metrospan.reports.pdf.letterhead import Letterhead, load_letterhead
from metrospan.verify.recomputation import recompute
from metrospan.verify.verdicts import verify
from metrospan.workspace import Workspace
from support import around, day, readings, two_visit_rows

LAB_AS_OF = day(400)
LAB_FILES = {
    "log.csv": [
        *two_visit_rows(5, 0, "n", model="G", region="North", owner="Mill", technician="T-2"),
        *two_visit_rows(150, 50, "secret", model="G", region="South", owner="Bakery", technician="T-1"),
        *two_visit_rows(2, 1, "h", model="H", region="North", technician="T-3"),
        {"serial": "x", "date": "never", "result": "pass", "region": "North"},
    ],
    "r.csv": readings("R1", 0, around(0), region="North") + readings("R1", 365, around(0.6), region="North"),
}
# By the hash of a page's content.
PAGE_TEXTS = {}
_RECOMPUTED = {}
_extract_text = PageObject.extract_text


def remembered_text(page):
    content = page.get_contents()
    key = hashlib.sha256(b"" if content is None else content.get_data()).hexdigest()
    if key not in PAGE_TEXTS:
        PAGE_TEXTS[key] = _extract_text(page)
    return PAGE_TEXTS[key]


def _remembered_results(evidence):
    given = replace(evidence, results={}, records={"sources": evidence.records["sources"]})
    key = (evidence.subject.model_dump_json(), *sorted(evidence_files(given).items()))
    if key not in _RECOMPUTED:
        _RECOMPUTED[key] = recompute(evidence)
    return _RECOMPUTED[key]


def remember_slow_steps(monkeypatch):
    """Have `verify` extract the text of the same page, and recompute from the same inputs, only once in a process."""
    monkeypatch.setattr(PageObject, "extract_text", remembered_text)
    monkeypatch.setattr("metrospan.verify.reproduction.recompute", _remembered_results)


def evidence_of(folder, region=None, *group):
    """An interval report's evidence, from a workspace's store. `group` is a level and a name."""
    return interval_evidence(Workspace(folder).working_database, region, *group)


def translucent_logo():
    grey = Image.linear_gradient("L").resize((16, 16))
    return Image.merge("RGBA", [grey, grey.rotate(90), grey, grey.rotate(180)])


@cache
def pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def squeezed(path):
    """The text without white space, so that a line break cannot hide a phrase."""
    return "".join(pages(path)).replace(" ", "")


def fonts(path):
    resources = (page["/Resources"]["/Font"].values() for page in PdfReader(path).pages)
    return {font.get_object()["/BaseFont"].split("+")[-1] for page in resources for font in page}


def attachments(path):
    return {each.name: each.content for each in PdfReader(path).attachment_list}


def text_of(evidence, language="en"):
    """What a report would say, without the time that its layout takes."""
    body = Document(evidence, language).html("", Letterhead()).partition("</head>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def summary_of(evidence, language="en"):
    """The cover and the page after it."""
    return text_of(evidence, language).split(catalogue(language)["head"]["contents"])[0]


def render(evidence, path, language="en", workspace=None):
    """With the logo and the templates that the settings name, if `workspace` says where they are."""
    letterhead = load_letterhead(workspace, evidence.settings.report) if workspace else Letterhead()
    path.write_bytes(render_reports(evidence, [language], letterhead)[0].pdf)
    return path


def verdicts(path, workspace=None):
    return verify(path, workspace and Workspace(workspace), Progress())


def answers(found):
    return found.intact.answer, found.pages_match.answer, found.reproduced.answer


def differences(path, workspace=None):
    return "\n".join(verdicts(path, workspace).differences)


def other_glyph(content):
    """A page's content, with one character in its second half changed."""
    at = content.index(b"[<", len(content) // 2) + 2
    return content[:at] + (b"0013" if content[at : at + 4] != b"0013" else b"0014") + content[at + 4 :]


class Copy:
    """A report to alter, as someone who knows its format would."""

    def __init__(self, path):
        self.writer = PdfWriter(clone_from=path)

    def attach(self, name, content):
        """None takes it away."""
        for each in list(self.writer.attachment_list):
            if each.name == name:
                each.delete()
        self.writer.root_object.pop("/AF", None)
        if content is not None:
            self.writer.add_attachment(name, content)

    def attached(self, name):
        return next(each.content for each in self.writer.attachment_list if each.name == name)

    def attach_and_list(self, name, content):
        listed = json.loads(self.attached("manifest.json"))["attachments"]
        self.attach(name, content)
        self.describe(attachments=listed | {name: hashlib.sha256(content).hexdigest()})

    def describe(self, **keys):
        self.attach("manifest.json", json.dumps(json.loads(self.attached("manifest.json")) | keys).encode())

    def redraw(self, number, change):
        page, stream = self.writer.pages[number - 1], DecodedStreamObject()
        before = page.get_contents().get_data()
        stream.set_data(change(before))
        assert stream.get_data() != before
        page.replace_contents(stream)

    def reseal(self):
        content = io.BytesIO()
        self.writer.write(content)
        seal = json.loads(self.attached("pages.json")) | {"pages": page_digests(PdfReader(content))}
        self.attach("pages.json", json.dumps(seal).encode())

    def save(self, path):
        self.writer.write(path)
        return path
