"""The libraries and fonts that bear on a report's bytes, for its manifest. Nothing here names a host, user or path."""

import hashlib
import platform
import zlib
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from metrospan.reports.pdf.engine import require_pango
from metrospan.reports.pdf.fonts import font_files

# These start, schedule and lock runs, and write to the terminal. Any other requirement is recorded.
UNRECORDED = frozenset({"dagster", "dagster-webserver", "filelock", "pyyaml", "rich", "typer", "tzlocal"})
_DECLARATIONS = """
    const char *pango_version_string(void);
    const char *hb_version_string(void);
    int FcGetVersion(void);
    int FT_Init_FreeType(void **library);
    void FT_Library_Version(void *library, int *major, int *minor, int *patch);
    int FT_Done_FreeType(void *library);
    extern unsigned int glib_major_version, glib_minor_version;
"""


@cache
def libraries() -> dict[str, str]:
    """The versions of Metrospan and of all that it requires, directly or not, by normalised name.

    Metrospan's extras and its `UNRECORDED` requirements are not followed.
    """
    versions: dict[str, str] = {}
    waiting, seen = {("metrospan", "")}, set()
    while waiting:
        name, extra = waiting.pop()
        seen.add((name, extra))
        try:
            installed = distribution(name)
        except PackageNotFoundError:
            # System packagers drop some requirements, and what is absent has no bearing.
            continue
        versions[name] = installed.version
        for required in map(Requirement, installed.requires or ()):
            needed = canonicalize_name(required.name)
            if name == "metrospan" and needed in UNRECORDED:
                continue
            if required.marker is None or required.marker.evaluate({"extra": extra}):
                waiting |= {(needed, each) for each in ("", *required.extras)} - seen
    return dict(sorted(versions.items()))


@cache
def system() -> dict[str, str]:
    """The versions of the software that pip does not install. This loads WeasyPrint."""
    found = {
        "architecture": platform.machine(),
        "os": platform.system(),
        "python": platform.python_version(),
        "zlib": zlib.ZLIB_RUNTIME_VERSION,
    }
    # Its exp, log and pow decide the last digits of a fit.
    libc, version = platform.libc_ver()
    if libc and version:
        found[libc] = version
    return dict(sorted((found | _text_libraries()).items()))


@cache
def fonts() -> dict[str, str]:
    """The SHA-256 of each font file, by its name."""
    return dict(sorted((file.name, hashlib.sha256(file.read_bytes()).hexdigest()) for file in font_files()))


def _text_libraries() -> dict[str, str]:
    """Their versions, asked through WeasyPrint's own handles, since a machine may have several copies of each."""
    require_pango()
    from weasyprint.text.ffi import ffi, fontconfig, gobject, harfbuzz, pango

    ffi.cdef(_DECLARATIONS, override=True)
    number = fontconfig.FcGetVersion()
    found = {
        "fontconfig": f"{number // 10000}.{number // 100 % 100}.{number % 100}",
        "harfbuzz": ffi.string(harfbuzz.hb_version_string()).decode(),
        "pango": ffi.string(pango.pango_version_string()).decode(),
    }
    # Fontconfig reads fonts with FreeType, and Pango breaks lines by GLib's Unicode tables. On Windows a handle
    # does not reach the libraries that it depends on, so these two are left out there.
    with suppress(AttributeError, KeyError):
        found["freetype"] = _freetype_version(ffi, fontconfig)
    with suppress(AttributeError, KeyError):
        # The tables are the same throughout a series, and not every patch release can be installed later.
        found["glib"] = f"{gobject.glib_major_version}.{gobject.glib_minor_version}"
    return found


def _freetype_version(ffi: Any, handle: Any) -> str:
    library, parts = ffi.new("void **"), ffi.new("int[3]")
    handle.FT_Init_FreeType(library)
    handle.FT_Library_Version(library[0], parts, parts + 1, parts + 2)
    handle.FT_Done_FreeType(library[0])
    return ".".join(map(str, parts))
