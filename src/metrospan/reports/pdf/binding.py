"""Attaching files to a PDF/A-3."""

import io
import zlib
from datetime import date
from pathlib import PurePosixPath

from pypdf import PdfReader, PdfWriter
from pypdf.generic import ArrayObject, DictionaryObject, NameObject, NumberObject, TextStringObject

_MEDIA_TYPES = {
    ".json": "application/json",
    ".parquet": "application/vnd.apache.parquet",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def with_attachments(pages: PdfReader, files: dict[str, bytes], as_of: date) -> bytes:
    """ISO 19005-3, 6.8: each has a media type and a date, and the PDF catalog says how it relates to the document."""
    writer, associated = PdfWriter(clone_from=pages, keep_initial_header=True), ArrayObject()
    modified = TextStringObject(f"D:{as_of.isoformat().replace('-', '')}000000Z")
    for name in sorted(files):
        attachment, suffix = writer.add_attachment(name, files[name]), PurePosixPath(name).suffix
        attachment.associated_file_relationship = NameObject("/Supplement" if suffix == ".xlsx" else "/Data")
        attachment.subtype = NameObject("/" + _MEDIA_TYPES.get(suffix, "application/octet-stream"))
        entry = attachment.pdf_object
        entry[NameObject("/UF")] = TextStringObject(name)
        parameters = {NameObject("/Size"): NumberObject(len(files[name])), NameObject("/ModDate"): modified}
        entry["/EF"]["/F"][NameObject("/Params")] = DictionaryObject(parameters)  # type: ignore[index]
        if suffix == ".json":
            # The other kinds are compressed already.
            stream = entry["/EF"]["/F"]  # type: ignore[index]
            stream.set_data(zlib.compress(files[name]))
            stream[NameObject("/Filter")] = NameObject("/FlateDecode")
        associated.append(entry.indirect_reference)
    writer.root_object[NameObject("/AF")] = associated
    content = io.BytesIO()
    writer.write(content)
    return content.getvalue()
