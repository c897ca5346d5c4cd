"""A file's bytes as grids, whatever holds them."""

from metrospan.intake.delimited import read_delimited
from metrospan.intake.grid import Grid
from metrospan.intake.vocabulary import Vocabulary
from metrospan.intake.workbook import is_workbook, read_workbook


def read_grids(content: bytes, vocabulary: Vocabulary) -> list[Grid]:
    return read_workbook(content) if is_workbook(content) else [read_delimited(content, vocabulary)]
