"""What an issuer adds to the reports: a logo, a style sheet, and a cover and closing pages of its own."""

import hashlib
import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from metrospan.config.settings import Report
from metrospan.errors import MetrospanError
from metrospan.report_format.format_1 import CLOSING, COVER, STYLE

if TYPE_CHECKING:
    from PIL.Image import Image as Picture

_LARGEST_LOGO = (1200, 600)


@dataclass(frozen=True)
class Letterhead:
    """`templates` has the text of those of `COVER`, `CLOSING` and `STYLE` that the issuer gives."""

    logo: bytes | None = None
    templates: dict[str, str] = field(default_factory=dict)

    @property
    def hashes(self) -> dict[str, str]:
        contents = {name: text.encode() for name, text in self.templates.items()}
        contents |= {"logo": self.logo} if self.logo else {}
        return {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}


def load_letterhead(root: Path, settings: Report) -> Letterhead:
    """Paths in the settings are relative to `root`."""
    logo = _logo(root / settings.logo) if settings.logo else None
    return Letterhead(logo, _templates(root / settings.templates) if settings.templates else {})


def _logo(path: Path) -> bytes:
    """Convert it to a plain PNG. PDF/A does not allow every colour space, and a report needs no EXIF data."""
    from PIL import Image, ImageOps

    try:
        with Image.open(path, formats=("PNG", "JPEG")) as given:
            image = _rgba(ImageOps.exif_transpose(given))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or "it must be a PNG or JPEG picture"
        raise MetrospanError(f"{path}: report.logo cannot be read: {cause}.") from None
    image.thumbnail(_LARGEST_LOGO)
    paper, content = Image.new("RGB", image.size, "white"), io.BytesIO()
    paper.paste(image, mask=image)
    paper.save(content, "PNG")
    return content.getvalue()


def _rgba(image: "Picture") -> "Picture":
    """Pillow clips 16-bit grey at 255 instead of scaling it, which would leave the logo blank."""
    if image.mode != "I;16":
        return image.convert("RGBA")
    from PIL.Image import fromarray

    levels = np.asarray(image)
    alpha = np.where(levels == image.info.get("transparency", -1), 0, 255)
    return fromarray(np.dstack([levels >> 8, alpha]).astype(np.uint8)).convert("RGBA")


def _templates(folder: Path) -> dict[str, str]:
    known, templates = (COVER, CLOSING, STYLE), {}
    for path in sorted(folder.rglob("[!.]*")):
        if path.relative_to(folder).as_posix() in known:
            templates[path.name] = text = path.read_text(encoding="utf-8-sig", errors="replace")
            # UTF-16 without a byte order mark decodes, but is full of zeros.
            if "\N{REPLACEMENT CHARACTER}" in text or "\0" in text:
                raise MetrospanError(f"{path}: not UTF-8. Save the template as UTF-8.")
        elif path.suffix in (".jinja", ".html", ".css"):
            raise MetrospanError(
                f"{path} would not be used. The templates that can be overridden are {', '.join(known)}; the other "
                "pages are those that `metrospan verify` vouches for."
            )
    if not templates:
        raise MetrospanError(f"{folder}: report.templates must name a folder with one of {', '.join(known)}.")
    return templates
