"""Bytes to text, without guessing between code pages."""

import codecs
import re
from collections import deque
from contextlib import suppress

from metrospan.config.fields import fold
from metrospan.errors import RefusedFileError
from metrospan.intake.vocabulary import Vocabulary

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("gb18030", "cp1251", "cp1252")
_SAMPLE = 200_000
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")
_CELL = re.compile(r"[^,;|\t\r\n]+")


def decode(content: bytes, vocabulary: Vocabulary) -> tuple[str, str]:
    """The text and its encoding: the marked one, else UTF-8, else the setting, else the one with known words."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return _decode_as(content, encoding), encoding
    controls = len(_BINARY.findall(content[:_SAMPLE]))
    if controls and (found := _by_known_words(content, ("utf-16-le", "utf-16-be"), vocabulary)):
        return found
    if controls > len(content[:_SAMPLE]) / 100 or content.startswith(b"%PDF"):
        raise RefusedFileError("not a verification log: it is neither text (CSV) nor a workbook (XLSX)")
    try:
        return content.decode("utf-8"), "utf-8"
    except UnicodeDecodeError as error:
        offset = error.start
    readable = content[: offset + _SAMPLE].decode("utf-8", "ignore")
    n_unreadable = min(len(content), offset + _SAMPLE) - len(readable.encode())
    if len(readable.encode()) - len(readable) > 5 * n_unreadable:
        # UTF-8 with a few bad bytes. A code page might decode it, but only into nonsense.
        return _decode_as(content, "utf-8"), "utf-8"
    if configured := vocabulary.settings.encoding:
        return _decode_as(content, configured), configured
    if found := _by_known_words(content, ("utf-8", *_CODE_PAGES), vocabulary):
        return found
    raise RefusedFileError(_describe_doubt(content, offset))


def as_utf8(content: bytes, vocabulary: Vocabulary) -> tuple[bytes, str]:
    """The text of `decode` as UTF-8, and its encoding. A large file that is so already is not copied."""
    if len(content) > _SAMPLE and not _BINARY.search(content, 0, _SAMPLE) and not content.startswith(b"%PDF"):
        pieces = (content[start : start + _SAMPLE] for start in range(0, len(content), _SAMPLE))
        with suppress(UnicodeDecodeError):
            deque(codecs.iterdecode(pieces, "utf-8"), maxlen=0)
            return content.removeprefix(codecs.BOM_UTF8), "utf-8-sig" if content.startswith(
                codecs.BOM_UTF8
            ) else "utf-8"
    text, encoding = decode(content, vocabulary)
    return text.encode(), encoding


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise RefusedFileError(
            f"line {line} is not valid {encoding}: the file is damaged, cut short or mixes encodings"
        ) from None


def _by_known_words(content: bytes, encodings: tuple[str, ...], vocabulary: Vocabulary) -> tuple[str, str] | None:
    """The only encoding that yields the most known headers and words, if there is one."""
    scores = {}
    for encoding in encodings:
        cells = set(_CELL.findall(content[:_SAMPLE].decode(encoding, "replace")))
        scores[encoding] = len(set(map(fold, cells)) & vocabulary.everything)
    best = [encoding for encoding, score in scores.items() if score == max(scores.values())]
    return (_decode_as(content, best[0]), best[0]) if len(best) == 1 else None


def _describe_doubt(content: bytes, offset: int) -> str:
    line = content.count(b"\n", 0, offset) + 1
    start = max(content.rfind(separator, 0, offset) for separator in (b",", b";", b"\t", b"\n")) + 1
    cell = re.split(rb"[,;\t\r\n]", content[start : offset + 40], maxsplit=1)[0]
    readings = ", ".join(f"{cell.decode(encoding, 'replace')!r} in {encoding}" for encoding in _CODE_PAGES)
    return (
        f"the encoding is ambiguous: line {line} is not UTF-8, and reads {readings}. "
        'Name the right one in the settings, as in encoding = "cp1251", or save the file as UTF-8'
    )
