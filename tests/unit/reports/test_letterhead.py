"""Loading an issuer's logo and templates."""

import io

import numpy as np
import pytest
from PIL import Image

from metrospan.config.settings import Report
from metrospan.errors import MetrospanError
from metrospan.reports.pdf.letterhead import load_letterhead


def test_a_faulty_letterhead_is_named(tmp_path):
    (tmp_path / "logo.svg").write_text("<svg/>")
    (tmp_path / "own/intervals").mkdir(parents=True)
    (tmp_path / "own/intervals/summary.html.jinja").write_text("")
    (tmp_path / "wide").mkdir()
    (tmp_path / "wide/style.css").write_text("p {}", encoding="utf-16-le")
    for keys, cause in (
        ({"templates": "wide"}, "style.css: not UTF-8"),
        ({"logo": "logo.svg"}, "must be a PNG or JPEG"),
        ({"logo": "absent.png"}, "No such file"),
        ({"templates": "own"}, "summary.html.jinja would not be used"),
        ({"templates": "absent"}, "must name a folder"),
    ):
        with pytest.raises(MetrospanError, match=cause):
            load_letterhead(tmp_path, Report(**keys))
    for pattern in ("No. 7", "{code}{code.__class__}"):
        with pytest.raises(ValueError, match="which tells reports apart"):
            Report(number=pattern)


def test_a_16_bit_grey_logo_keeps_its_shades(tmp_path):
    Image.fromarray(np.array([[0, 0x4000, 0x8000, 0xFFFF]], np.uint16)).save(tmp_path / "logo.png", transparency=0x4000)
    logo = load_letterhead(tmp_path, Report(logo="logo.png")).logo
    assert Image.open(io.BytesIO(logo)).convert("L").tobytes() == bytes([0, 255, 128, 255])
