"""HTML to PDF. WeasyPrint is imported late: it is slow to load, and needs a system library."""

import io
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

from metrospan.errors import MetrospanError
from metrospan.reports.pdf.fonts import fonts_for

LOGO_URL = "image:logo"
# By sys.platform. docs/getting-started.md gives the same advice.
_INSTALL_PANGO = {
    "linux": """\
  Debian, Ubuntu:  sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0
  Fedora, RHEL:    sudo dnf install pango""",
    "darwin": """\
  brew install pango
If it is installed already, tell Python where Homebrew keeps it:
  export DYLD_FALLBACK_LIBRARY_PATH="$(brew --prefix)/lib:$DYLD_FALLBACK_LIBRARY_PATH\"""",
    "win32": """\
  Install MSYS2 from https://www.msys2.org, and run this in its UCRT64 shell:
  pacman -S mingw-w64-ucrt-x86_64-pango
If MSYS2 is not in C:\\msys64, set the environment variable WEASYPRINT_DLL_DIRECTORIES to its folder ucrt64\\bin.""",
}


def require_pango() -> None:
    """Load WeasyPrint, or say why that fails and how to install Pango on this system."""
    try:
        # On failure WeasyPrint prints advice of its own, which ours replaces. Its warning about
        # HarfBuzz-Subset does not apply, since we subset the fonts ourselves.
        with (
            redirect_stdout(io.StringIO()),
            redirect_stderr(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            import weasyprint  # noqa: F401
    except OSError as error:
        raise MetrospanError(
            f"PDF reports need the system library Pango, which could not be loaded: {error}\n"
            f"To install it:\n{_INSTALL_PANGO.get(sys.platform, _INSTALL_PANGO['linux'])}\n"
            "To compute the tables without PDFs, add --no-reports."
        ) from error


def render_pdf(html: str, logo: bytes | None = None) -> bytes:
    """As PDF/A-3b. Reads no file and no URL: the fonts and the logo are all that a document can fetch."""
    require_pango()
    from weasyprint import HTML
    from weasyprint.text.fonts import FontConfiguration
    from weasyprint.urls import FatalURLFetchingError, URLFetcher, URLFetcherResponse

    assets = fonts_for(html, is_chinese='<html lang="zh' in html) | ({LOGO_URL: logo} if logo else {})

    class AssetsOnly(URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url not in assets:
                raise LookupError(url)
            return URLFetcherResponse(url, assets[url])

    document = HTML(string=html, base_url="file:///", url_fetcher=AssetsOnly(fail_on_errors=True))
    try:
        # The fonts are subset already, and doing it again would take as long as the layout.
        return bytes(
            document.write_pdf(
                font_config=FontConfiguration(), full_fonts=True, pdf_variant="pdf/a-3b", finisher=_keep_to_pdfa
            )
        )
    except FatalURLFetchingError as error:
        raise MetrospanError(
            f"A template may load the logo and nothing else, but it asks for {error.__cause__}."
        ) from None


def _keep_to_pdfa(_document: Any, pdf: Any) -> None:
    """Mend or refuse what WeasyPrint lets into a PDF/A. A CSS rule would not do, since an issuer can override it."""
    for each in pdf.objects:
        entries = each if isinstance(each, dict) else getattr(each, "extra", {})
        if entries.get("Subtype") == "/Image":
            # ISO 19005-3, 6.2.8.
            entries["Interpolate"] = "false"
        elif entries.get("Subtype") == "/Widget":
            raise MetrospanError("A template has a form field, which would not be valid PDF/A. Remove it.")
        elif entries.get("Type") == "/Filespec":
            raise MetrospanError('A template attaches a file, which would not be valid PDF/A. Remove rel="attachment".')
