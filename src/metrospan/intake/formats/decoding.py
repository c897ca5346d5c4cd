"""Bytes to UTF-8, with a code page only where one alone makes sense of them."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence

from metrospan.config.fields import fold
from metrospan.errors import RefusedFileError
from metrospan.intake.formats.code_pages import fitting_code_pages
from metrospan.intake.values.vocabulary import Vocabulary

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("gb18030", "cp1252", "cp1251")
_SAMPLE, _WORD_SAMPLE = 200_000, 30_000
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")
_CELL = re.compile(r'[^,;|\t\r\n"]+')
_DECLARATION = re.compile(rb"""<(?:\?xml|meta)\s[^<>]{0,200}?(?:encoding|charset)\s*=\s*["']?([-\w]+)""", re.IGNORECASE)
# Browsers take the first two names for the larger code pages that grew out of them, and writers rely on that.
_DECLARED = {
    "iso88591": "cp1252",
    **dict.fromkeys(("gb2312", "gbk", "gb18030"), "gb18030"),
    **{f"{prefix}{number}": f"cp{number}" for prefix in ("windows", "cp") for number in range(1250, 1259)},
    **{"iso88592": "iso8859-2", "iso885915": "iso8859-15", "koi8r": "koi8-r", "big5": "big5"},
}
_FOREIGN = re.compile(rb"[\x80-\xff]")


def as_utf8(content: bytes, vocabulary: Vocabulary) -> tuple[bytes, str]:
    """The text, and the encoding that it had: the marked one, else UTF-8, else the setting or the one that fits."""
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    encoding = encoding or _wide_encoding(content, vocabulary)
    if encoding in (None, "utf-8-sig"):
        offset = _first_fault(content, "utf-8")
        if offset is None:
            return content.removeprefix(codecs.BOM_UTF8), encoding or "utf-8"
        if encoding or _is_mostly_utf8(content, offset):
            raise _damage(content, offset, "utf-8")
    encoding = encoding or _code_page(content, vocabulary)
    text = io.BytesIO()
    try:
        text.writelines(piece.encode() for piece in codecs.iterdecode(_pieces(content), encoding))
    except UnicodeError:
        raise _damage(content, _first_fault(content, encoding) or 0, encoding) from None
    return text.getvalue(), encoding


def _wide_encoding(content: bytes, vocabulary: Vocabulary) -> str | None:
    """UTF-16 without its mark."""
    sample = content[:_SAMPLE].rstrip(b"\0") or content[:_SAMPLE]
    n_controls = len(_BINARY.findall(sample))
    is_binary = n_controls > 2 + len(sample) / 100
    if is_binary and (configured := vocabulary.settings.encoding or "").startswith("utf-16"):
        return configured
    if n_controls and len(best := _with_most_words(sample, ("utf-16-le", "utf-16-be"), vocabulary)) == 1:
        return best[0]
    if is_binary or content.startswith(b"%PDF"):
        raise RefusedFileError("not a verification log: it is damaged, or neither text, a workbook nor Parquet")
    return None


def _pieces(content: bytes) -> Iterator[bytes]:
    return (content[start : start + _SAMPLE] for start in range(0, len(content), _SAMPLE))


def _first_fault(content: bytes, encoding: str) -> int | None:
    decoder, end = codecs.getincrementaldecoder(encoding)(), 0
    for piece in _pieces(content):
        end += len(piece)
        try:
            decoder.decode(piece, final=end == len(content))
        except UnicodeError as error:
            return end - len(error.object) + error.start if isinstance(error, UnicodeDecodeError) else 0
    return None


def _is_mostly_utf8(content: bytes, offset: int) -> bool:
    """With a few bad bytes. A code page might decode it, but only into nonsense."""
    sample = content[max(offset - 10 * _SAMPLE, 0) : offset + _SAMPLE]
    readable = sample.decode("utf-8", "ignore")
    return len(readable.encode()) - len(readable) > 5 * (len(sample) - len(readable.encode()))


def _damage(content: bytes, offset: int, encoding: str) -> RefusedFileError:
    line = content.count(b"\n", 0, offset) + 1
    return RefusedFileError(f"line {line} is not valid {encoding}: the file is damaged, cut short or mixes encodings")


def _code_page(content: bytes, vocabulary: Vocabulary) -> str:
    offset = foreign.start() if (foreign := _FOREIGN.search(content)) else 0
    sample = content[max(content.rfind(b"\n", 0, offset) + 1, offset - 1000) : offset + _SAMPLE]
    if len(content) > offset + _SAMPLE:
        sample = sample[: sample.rfind(b"\n")]
    configured = _declared_encoding(content) or vocabulary.settings.encoding
    best = _with_most_words(sample, list(dict.fromkeys(("utf-8", *_CODE_PAGES, configured or "utf-8"))), vocabulary)
    # Known words prove a code page, so the setting was meant for another source.
    if configured and (configured in best or len(best) > 1):
        return configured
    if len(best) > 1:
        best = fitting_code_pages(sample, [encoding for encoding in best if encoding != "utf-8"])
    if len(best) == 1:
        return best[0]
    line = content.count(b"\n", 0, offset) + 1
    start = max(content.rfind(separator, 0, offset) for separator in (b",", b";", b"\t", b"\n")) + 1
    cell = re.split(rb"[,;\t\r\n]", content[max(start, offset - 40) : offset + 40], maxsplit=1)[0]
    readings = {encoding: repr(cell.decode(encoding, "replace")) for encoding in _CODE_PAGES}
    raise RefusedFileError(
        f"the encoding is {'ambiguous' if best else 'none of the usual ones'}: line {line} is not UTF-8, and reads "
        f"{', '.join(f'{text} in {encoding}' for encoding, text in readings.items())}. "
        'Name the right one in the settings, as in encoding = "cp1251", or save the file as UTF-8',
        choices={f'encoding = "{encoding}"': text for encoding, text in readings.items()},
    )


def _declared_encoding(content: bytes) -> str | None:
    """The code page that XML or a web page names for itself."""
    declared = _DECLARATION.search(content, 0, _WORD_SAMPLE) if content[:100].lstrip().startswith(b"<") else None
    return _DECLARED.get(re.sub(r"[-_]", "", declared[1].decode().lower())) if declared else None


def _with_most_words(sample: bytes, encodings: Sequence[str], vocabulary: Vocabulary) -> list[str]:
    """Those that yield the most known headers and words."""
    scores = {}
    for encoding in encodings:
        cells = set(_CELL.findall(sample[:_WORD_SAMPLE].decode(encoding, "replace")))
        # A single letter is a word in any code page by chance.
        scores[encoding] = sum(len(word) > 1 for word in set(map(fold, cells)) & vocabulary.everything)
    return [encoding for encoding, score in scores.items() if score == max(scores.values())]
