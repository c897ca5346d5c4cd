"""Ways to read a report, and to alter one."""

import hashlib
import html
import io
import json
import re
from functools import cache

from pypdf import PdfReader, PdfWriter
from pypdf.generic import DecodedStreamObject

from metrospan.audit.verifying import verify
from metrospan.progress import Progress
from metrospan.reports.attachments import evidence_files, manifest_of
from metrospan.reports.document import Document, render_report
from metrospan.reports.letterhead import Letterhead
from metrospan.reports.seal import page_digests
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
    manifest = manifest_of(evidence, "N", language, {}, {})
    body = Document(evidence, language, "N").html(manifest, "", Letterhead()).partition("</head>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def render(evidence, path, language="en"):
    document = Document(evidence, language, evidence.new_number())
    path.write_bytes(render_report(document, evidence_files(evidence), Letterhead()).pdf)
    return path


def differences(path, workspace=None):
    return "\n".join(verify(path, workspace and Workspace(workspace), Progress()).differences)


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
