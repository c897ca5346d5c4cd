"""Writing an instrument's passport into the reports folder."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from metrospan.config.settings import Language
from metrospan.files import replacing
from metrospan.reports.passport import render_passport
from metrospan.reports.paths import passport_path


def write_passport(folder: Path, frames: dict[str, pl.DataFrame], regions: Sequence[str], language: Language) -> Path:
    """`regions` are all that exist."""
    instrument = frames["instrument"].row(0, named=True)
    name, twins = instrument["serial_group"], instrument["twins"]
    path = folder / passport_path(instrument["as_of"], instrument["region"], regions, name, twins, language)
    with replacing(path) as draft:
        draft.write_bytes(render_passport(frames, language))
    return path
