"""The fonts that are installed with Metrospan, subset to a document's characters. No other font is used."""

import unicodedata
from bisect import bisect_right
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

import pylopdf_fonts_zh_cn
import uharfbuzz

from metrospan.reports.language.marks import MARKS, unmarked

# Page numbers, hyphens and bullets come from the style sheet, not from the text.
_ALWAYS = "".join(map(chr, range(0x20, 0x7F))) + "\N{HYPHEN}•◦▪"
# By the URL that the style sheet uses. The last two have the Latin and Cyrillic letters that the Chinese ones lack.
_FILES = {
    "font:serif": pylopdf_fonts_zh_cn.serif_path(),
    "font:sans": pylopdf_fonts_zh_cn.sans_path(),
    "font:serif-more": files("fontpkg_noto_serif") / "files/NotoSerif[wdth,wght].ttf",
    "font:sans-more": files("fontpkg_noto_sans") / "files/NotoSans[wdth,wght].ttf",
}
_MAIN = ("font:serif", "font:sans")
# The Chinese fonts make these as wide as an ideograph.
_FULL_WIDTH = "“”‘’…·×±°†≈\N{HYPHEN}"


def font_files() -> list[Traversable]:
    return list(_FILES.values())


def fonts_for(text: str, *, is_chinese: bool) -> dict[str, bytes]:
    """The font files for this text, by URL. WeasyPrint would take seconds to subset a whole Chinese font itself."""
    characters = set(text + _ALWAYS)
    fonts: dict[str, bytes] = {}
    for url in _MAIN:
        narrowed = set() if is_chinese else {each for each in _FULL_WIDTH if _glyph(f"{url}-more", each)}
        own = {each for each in characters - narrowed if _glyph(url, each)}
        fonts |= {url: _subset(url, own), f"{url}-more": _subset(f"{url}-more", characters - own | {" "})}
    return fonts


def _subset(url: str, characters: set[str]) -> bytes:
    wanted = uharfbuzz.SubsetInput()
    wanted.unicode_set.update(set(map(ord, characters)))
    # No ligatures or alternates: they would make the text of a PDF harder to search.
    wanted.layout_feature_tag_set.clear()
    wanted.pin_all_axes_to_default(_font(url).face)
    # WeasyPrint names glyphs by their numbers, and a viewer that keeps to the standard looks those up in the charset.
    wanted.flags |= uharfbuzz.SubsetFlags.CFF_IDENTITY_CHARSET
    return bytes(uharfbuzz.subset(_font(url).face, wanted).blob.data)


def text_width(text: str, size: float) -> float:
    """The width of the text in the sans face, which the charts and the running heads use."""
    font = _font("font:sans")
    advances = (font.get_glyph_h_advance(_glyph("font:sans", each)) for each in unmarked(text))
    return float(size * sum(advances) / font.face.upem)


def cut_to_width(text: str, width: float, size: float) -> str:
    shown = drawable(unmarked(text))
    length = bisect_right(range(1, len(shown) + 1), width, key=lambda length: text_width(shown[:length], size))
    return shown if length == len(shown) else f"{shown[: length - 1]}…"


def drawable(text: str) -> str:
    """Replace each character that is invisible or that the fonts lack by its code, such as [U+0E01]."""
    text = unicodedata.normalize("NFC", text)
    return text.translate({ord(each): _stand_in(each) for each in set(text) - MARKS if not _is_drawable(each)})


def glyph_twins(text: str) -> dict[int, str]:
    """A table for `str.translate` that merges characters with the same glyph, which a PDF cannot tell apart."""
    twins = {each: each for each in set(text + _ALWAYS)}
    for url in _FILES:
        first: dict[int, str] = {}
        for each in sorted(twins):
            if (glyph := _glyph(url, each)) and (kept := twins[first.setdefault(glyph, each)]) != twins[each]:
                twins |= {other: kept for other in twins if twins[other] == twins[each]}
    return {ord(each): twin for each, twin in twins.items() if each != twin}


def _is_drawable(character: str) -> bool:
    if character in " \n\N{NO-BREAK SPACE}\N{IDEOGRAPHIC SPACE}":
        return True
    # Marks, controls and separators change how their neighbours look.
    return unicodedata.category(character)[0] not in "MCZ" and all(
        _glyph(url, character) or _glyph(f"{url}-more", character) for url in _MAIN
    )


def _stand_in(character: str) -> str:
    return " " if character.isspace() else f"[U+{ord(character):04X}]"


def _glyph(url: str, character: str) -> int:
    return _font(url).get_nominal_glyph(ord(character)) or 0


@cache
def _font(url: str) -> uharfbuzz.Font:
    return uharfbuzz.Font(uharfbuzz.Face(_FILES[url].read_bytes()))
