"""Writes the surface of the present version, from a demo that is made for the purpose."""

import subprocess
import sys
import tempfile
from pathlib import Path

from frozen.surface import collect
from frozen.surface_file import as_text
from metrospan import __version__

if __name__ == "__main__":
    target = Path(__file__).with_name(f"surface-{__version__}.txt")
    if target.exists():
        sys.exit(f"{target} exists, and a frozen surface is never written again.")
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as scratch:
        subprocess.run([sys.executable, "-m", "metrospan", "demo", "--language", "en"], cwd=folder, check=True)
        surface, failures = collect(Path(folder, "demo"), scratch)
    if failures:
        sys.exit("\n".join(failures))
    commands = [" ".join(item[1:-1]) for item in surface if item[0] == "command" and item[-1] == "--json"]
    if missing := [command for command in commands if ("json", command) not in surface]:
        sys.exit(f"No example shows the JSON of {', '.join(missing)}. Add one to tests/frozen/surface_examples.py.")
    target.write_text(as_text(surface), encoding="utf-8")
    print(f"Wrote {target}")
