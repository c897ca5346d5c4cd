"""Digests of what a PDF's pages draw. They do not depend on how the file is compressed or its objects are numbered."""

import hashlib
from collections.abc import Iterator
from typing import Any

from pypdf import PageObject, PdfReader
from pypdf.generic import IndirectObject, StreamObject

from metrospan.report_format.container import Record

_SHAPING = ("/Contents", "/Resources", "/MediaBox", "/CropBox", "/Rotate", "/UserUnit", "/Group", "/AA")
# How a stream is stored, and the ways back up to the page and across to others.
_INCIDENTAL = ("/Length", "/Filter", "/DecodeParms", "/P", "/Parent", "/Dest")
# Where the cover's signature blocks end, in points from its foot.
_TOP_OF_BLOCKS = 310
_MOST_BYTES = 500 * 2**20


class Seal(Record):
    """`anchors` gives the page of each entry in the contents."""

    pages: list[str]
    anchors: dict[str, int]


def seal_of(reader: PdfReader) -> Seal:
    places = {name: reader.get_destination_page_number(place) for name, place in reader.named_destinations.items()}
    return Seal(pages=page_digests(reader), anchors={str(name): (page or 0) + 1 for name, page in places.items()})


def page_digests(reader: PdfReader) -> list[str]:
    digester = _Digester()
    return [
        digester.digest([[page.get(key) for key in _SHAPING], list(_annotations(page, is_cover=not number))]).hex()
        for number, page in enumerate(reader.pages)
    ]


def count_signatures(reader: PdfReader) -> int:
    return sum(_is_signature(entry.get_object()) for page in reader.pages for entry in page.annotations or ())


def annotated_pages(reader: PdfReader) -> list[int]:
    """The numbers of the pages with an annotation that may draw something. A report's own are bare links."""
    return [
        number + 1
        for number, page in enumerate(reader.pages)
        if any(each.get("/Subtype") != "/Link" or "/AP" in each for each in _annotations(page, is_cover=not number))
    ]


def _annotations(page: PageObject, *, is_cover: bool) -> Iterator[Any]:
    """A page's annotations, except signatures that hide nothing: invisible ones, and those on the cover's blocks."""
    for entry in page.annotations or ():
        annotation = entry.get_object()
        left, bottom, right, top = map(float, annotation["/Rect"])
        if not (_is_signature(annotation) and (left == right or (is_cover and max(bottom, top) <= _TOP_OF_BLOCKS))):
            yield annotation


def _is_signature(annotation: Any) -> bool:
    field = annotation if "/FT" in annotation or "/Parent" not in annotation else annotation["/Parent"]
    return bool(annotation.get("/Subtype") == "/Widget" and field.get("/FT") == "/Sig")


class _Digester:
    """Hashes each object only once, since all pages share their fonts."""

    def __init__(self) -> None:
        self._known: dict[int, bytes] = {}
        self._n_bytes = 0

    def digest(self, value: Any) -> bytes:
        if isinstance(value, IndirectObject):
            if value.idnum not in self._known:
                self._known[value.idnum] = b"a loop"
                self._known[value.idnum] = self.digest(value.get_object())
            return self._known[value.idnum]
        if isinstance(value, dict):
            keys = sorted(key for key in value if key not in _INCIDENTAL)
            parts = [b"<<", *(self.digest(part) for key in keys for part in (key, dict.__getitem__(value, key)))]
            parts += [self._data(value)] if isinstance(value, StreamObject) else []
        elif isinstance(value, list):
            parts = [b"[", *map(self.digest, value)]
        else:
            parts = [(f"{float(value):z.3f}" if isinstance(value, int | float) else f"({value})").encode()]
        return hashlib.sha256(b"".join(parts)).digest()

    def _data(self, stream: StreamObject) -> bytes:
        # Decoding other filters may start an outside program, and a report has none of them.
        filters = stream.get("/Filter", [])
        if not {"/FlateDecode"}.issuperset(filters if isinstance(filters, list) else [filters]):
            return b"foreign"
        data = stream.get_data()
        self._n_bytes += len(data)
        if self._n_bytes > _MOST_BYTES:
            raise ValueError("its pages hold far more than a report's")
        return data
