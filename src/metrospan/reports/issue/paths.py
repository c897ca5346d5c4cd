"""Where reports go. A region's or an instrument's name is text from a log, so it is never used as a path unchecked."""

import hashlib
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path

# Any program that saves a workbook drops this comment of its archive.
UNTOUCHED = b"as written by Metrospan"
_LONGEST_NAME = 50
_ALL_REGIONS = "all-regions"
# Ours, and the devices of Windows.
_RESERVED = re.compile(rf"{_ALL_REGIONS}|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def report_path(as_of: date, region: str | None, regions: Sequence[str], language: str) -> Path:
    """Relative to the reports folder; `regions` are all that exist."""
    if region is None:
        return Path(str(as_of), f"{_ALL_REGIONS}.{language}.pdf")
    return Path(str(as_of), _safe(region, regions), f"intervals.{language}.pdf")


def abandoned_folders(reports: Path, as_of: date, regions: Sequence[str]) -> list[Path]:
    """Those that hold a report of this date on a region that is not among `regions`."""
    used = {_safe(region, regions) for region in regions}
    found = {path.parent for path in (reports / str(as_of)).glob("*/intervals.*.pdf")}
    return sorted(folder for folder in found if folder.name not in used)


def group_path(
    as_of: date, region: str | None, regions: Sequence[str], name: str, names: Sequence[str], language: str
) -> Path:
    """`names` are those of other groups that may differ from `name` only in case."""
    folder = _ALL_REGIONS if region is None else _safe(region, regions)
    return Path(str(as_of), folder, "groups", f"{_safe(name, names)}.{language}.pdf")


def passport_path(
    as_of: date, region: str, regions: Sequence[str], name: str, names: Sequence[str], language: str
) -> Path:
    """`names` are those of other instruments that may differ from `name` only in case."""
    return Path(str(as_of), _safe(region, regions), "passports", f"{_safe(name, names)}.{language}.pdf")


def revision_path(first: Path, revision: int) -> Path:
    """intervals.en.pdf is followed by intervals.r2.en.pdf. No safe name has a dot."""
    return first.with_name(first.name.replace(".", f".r{revision}.", 1)) if revision > 1 else first


def fix_sheet_paths(reports: Path, as_of: date, region: str, regions: Sequence[str], language: str) -> list[Path]:
    """The last is the one to write. Any before it exist, and someone has saved them since they were written."""
    paths = [reports / str(as_of) / _safe(region, regions) / f"rows-to-fix.{language}.xlsx"]
    while paths[-1].exists() and not paths[-1].read_bytes().endswith(UNTOUCHED):
        paths.append(paths[0].with_name(f"rows-to-fix-{len(paths) + 1}.{language}.xlsx"))
    return paths


def campaign_path(as_of: date, campaign: str, campaigns: Sequence[str]) -> Path:
    """The folder of a campaign's reports and sheets."""
    return Path(str(as_of), "sampling", _safe(campaign, campaigns))


def _safe(name: str, others: Sequence[str]) -> str:
    safe = re.sub(r"[^\w -]+", "_", name)[:_LONGEST_NAME].strip()
    # Some file systems do not tell "North" from "north".
    has_twin = any(other != name and other.casefold() == name.casefold() for other in others)
    if safe == name and not has_twin and not _RESERVED.fullmatch(name):
        return name
    return f"{safe}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"
