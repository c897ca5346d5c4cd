"""The fonts that come with the install, cut down to a document's characters."""

from functools import cache
from pathlib import Path

import pylopdf_fonts_zh_cn
import uharfbuzz

# Page numbers and list markers come from the style sheet, not from the text.
_ALWAYS = "".join(map(chr, range(0x20, 0x7F))) + "\u2010\u2022\u2026"


def fonts_for(text: str) -> dict[str, bytes]:
    """By the URL that the style sheet uses. WeasyPrint takes seconds to subset a whole Chinese font itself."""
    wanted = uharfbuzz.SubsetInput()
    wanted.unicode_set.update({ord(character) for character in text + _ALWAYS})
    # No ligatures or alternates: they would make the text of a PDF harder to search.
    wanted.layout_feature_tag_set.clear()
    paths = {"font:serif": pylopdf_fonts_zh_cn.serif_path(), "font:sans": pylopdf_fonts_zh_cn.sans_path()}
    return {url: uharfbuzz.subset(_face(path), wanted).blob.data for url, path in paths.items()}


@cache
def _face(path: Path) -> uharfbuzz.Face:
    return uharfbuzz.Face(path.read_bytes())
