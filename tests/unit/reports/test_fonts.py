"""The fonts, and the characters that they lack."""

import io

import pytest
from fontTools.ttLib import TTFont

from metrospan.reports.language.wording import catalogue
from metrospan.reports.pdf.fonts import drawable, fonts_for


def test_a_glyphs_number_is_its_cid():
    """ISO 32000-1, 9.7.4.2: viewers that keep to it would otherwise draw no Chinese."""
    charset = TTFont(io.BytesIO(fonts_for("检定周期", is_chinese=True)["font:serif"])).getGlyphOrder()
    assert charset[1:] == [f"cid{number:05}" for number in range(1, len(charset))]


@pytest.mark.parametrize("language", ["en", "zh", "ru"])
def test_the_fonts_have_every_character_of_the_messages(language):
    assert "[U+" not in drawable("".join(text for part in catalogue(language).values() for text in part.values()))


def test_a_character_that_would_not_show_is_printed_as_its_code():
    assert drawable("a\u202eb\u00adc\tи\u0306") == "a[U+202E]b[U+00AD]c й"
