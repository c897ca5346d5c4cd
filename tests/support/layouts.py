"""Laying the same HTML out only once, for tests of what a run does with its reports. Others test the layout itself."""

import hashlib
from contextlib import suppress

from metrospan.files import write_file
from metrospan.reports import document
from metrospan.reports.pdf.engine import render_pdf

# The folder that all workers share. It is None while no test asks for this.
folder = None


def remember_in(place, assign=setattr):
    def render(html, logo=None):
        path = place / hashlib.sha256(html.encode() + (logo or b"")).hexdigest()
        if path.exists():
            return path.read_bytes()
        pdf = render_pdf(html, logo)
        # A test may have filled the disk.
        with suppress(OSError):
            write_file(path, pdf)
        return pdf

    if place:
        assign(document, "render_pdf", render)
