"""The method's reference results: the evidence of a few reports on a simulated fleet, frozen with its version.

scripts/freeze-method writes them. The archive has the fleet's files, the method's named constants, and a folder
with the attachments of each kind of report.
"""

import json
import pkgutil
import re
from importlib import import_module
from importlib.resources import files
from zipfile import ZipFile

from metrospan import transforms
from metrospan.report_format.format_1 import Subject
from metrospan.report_format.reader import tables_in
from metrospan.reports.evidence import Evidence
from metrospan.reports.pdf.attachments import evidence_in
from metrospan.verify.findings import differences_in
from metrospan.verify.recomputation import recompute
from metrospan.verify.table_comparison import table_differences

ARCHIVE = files("metrospan.verify") / "reference.zip"
SUBJECT, CONSTANTS = "subject.json", "constants.json"
# These only set how much work is done at once.
_BATCH_SIZES = ("_TASK_SPANS", "_CHUNK_ELEMENTS", "_BLOCK_CELLS")


def reference_files(folder: str) -> dict[str, bytes]:
    with ARCHIVE.open("rb") as content, ZipFile(content) as archive:
        names = (name for name in archive.namelist() if name.startswith(f"{folder}/"))
        return {name.removeprefix(f"{folder}/"): archive.read(name) for name in names}


def reference_evidence(folder: str) -> Evidence:
    attached = reference_files(folder)
    return evidence_in(Subject.model_validate_json(attached[SUBJECT]), attached, tables_in(attached))


def named_constants() -> dict[str, list[float]]:
    """The numbers that `transforms` names. They are listed without their modules, so that a module may move.

    They are rounded, since a few are computed by a library.
    """
    found: dict[str, set[float]] = {}
    for module in pkgutil.walk_packages(transforms.__path__, f"{transforms.__name__}."):
        for name, value in vars(import_module(module.name)).items():
            if re.fullmatch("[A-Z_0-9]+", name) and isinstance(value, int | float) and name not in _BATCH_SIZES:
                found.setdefault(name, set()).add(float(f"{value:.9g}"))
    return {name: sorted(values) for name, values in sorted(found.items())}


def changed_constants() -> list[str]:
    """The constants that differ from the frozen ones. Adding or removing one is no difference.

    They are compared directly, since many thresholds matter only in rare cases that the reference fleet lacks.
    """
    frozen, now = json.loads(reference_files("method")[CONSTANTS]), named_constants()
    return [
        f"The constant {name} is {now[name]}, where it was {then}."
        for name, then in frozen.items()
        if name in now and not (set(then) <= set(now[name]) or set(then) >= set(now[name]))
    ]


def computes_its_method(kind: str) -> bool:
    """Whether this installation has the method's constants, and gets the reference results of that kind of report."""

    def differences() -> list[str]:
        evidence = reference_evidence(kind)
        return table_differences(evidence.results, recompute(evidence), "results", "recomputing gives")

    return not changed_constants() and not differences_in("The reference results", differences)
