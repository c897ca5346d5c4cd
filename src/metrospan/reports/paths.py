"""Where reports go. A region's name is text from a log, so it is never used as a path unchecked."""

import hashlib
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path

_LONGEST_NAME = 50
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def report_path(as_of: date, region: str | None, regions: Sequence[str], language: str) -> Path:
    """Relative to the reports folder; `regions` are all that exist."""
    if region is None:
        return Path(str(as_of), f"all-regions.{language}.pdf")
    return Path(str(as_of), _folder(region, regions), f"intervals.{language}.pdf")


def _folder(region: str, regions: Sequence[str]) -> str:
    safe = re.sub(r"[^\w -]+", "_", region)[:_LONGEST_NAME].strip()
    # Some file systems do not tell "North" from "north".
    has_twin = any(other != region and other.casefold() == region.casefold() for other in regions)
    if safe == region and not has_twin and not _WINDOWS_DEVICE.fullmatch(region):
        return region
    return f"{safe}~{hashlib.sha256(region.encode()).hexdigest()[:8]}"
