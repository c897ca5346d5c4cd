"""Ways to read a report, and to alter one."""

import hashlib
import html
import io
import json
import re
from functools import cache

from pypdf import PdfReader, PdfWriter
from pypdf.generic import DecodedStreamObject

from metrospan.progress import Progress
from metrospan.report_format.seal import page_digests
from metrospan.reports.document import Document, render_reports
from metrospan.reports.pdf.letterhead import Letterhead
from metrospan.verify.verdicts import verify
from metrospan.workspace import Workspace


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


def render(evidence, path, language="en"):
    path.write_bytes(render_reports(evidence, [language], Letterhead())[0].pdf)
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
