"""Time and memory of a run on Digital Calibration Certificates, loose in a folder and zipped."""

import random
import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from processes import measure, sizes_and_repeats

_POINTS = range(1, 11)
# Real certificates are mostly such text. It brings each to 24 kB, about the size of PTB's examples.
_STATEMENTS = 200 * (
    '<statement><declaration><content lang="en">Traceable to national standards.</content></declaration></statement>'
)


def _quantity(role: str, numbers: list[float], about: str = "") -> str:
    listed = " ".join(f"{number:.4f}" for number in numbers)
    return (
        f'<quantity refType="basic_{role}"><si:realListXMLList><si:valueXMLList>{listed}</si:valueXMLList>'
        rf"<si:unitXMLList>\volt</si:unitXMLList></si:realListXMLList>{about}</quantity>"
    )


def _certificate(number: int) -> str:
    """Simulated: five yearly visits an instrument, with ten test points."""
    (unit, visit), rng = divmod(number, 5), random.Random(number)
    errors = [rng.gauss(0, 0.035) for _ in _POINTS]
    limits = _quantity("toleranceLimitLower", [-0.1]) + _quantity("toleranceLimitUpper", [0.1])
    verdict = "pass" if max(map(abs, errors)) <= 0.1 else "fail"
    judged = f"<conformity>{verdict}</conformity><data>{limits}</data>"
    about = f"<measurementMetaData><metaData>{judged}</metaData></measurementMetaData>"
    return (
        '<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:si="https://ptb.de/si"><administrativeData>'
        f"<coreData><uniqueIdentifier>C-{number}</uniqueIdentifier><endPerformanceDate>"
        f"{date(2020, 1, 1) + timedelta(days=365 * visit + unit % 300)}</endPerformanceDate></coreData>"
        f"<items><item><model>V-{unit % 20}</model><identifications><identification><issuer>manufacturer</issuer>"
        f"<value>{unit:06}</value></identification></identifications></item></items>"
        f"<statements>{_STATEMENTS}</statements></administrativeData>"
        "<measurementResults><measurementResult><results><result><data><list>"
        f"{_quantity('referenceValue', list(_POINTS))}{_quantity('measurementError', errors, about)}"
        "</list></data></result></results></measurementResult></measurementResults></digitalCalibrationCertificate>"
    )


def write_certificates(folder: Path, count: int) -> None:
    """And an archive of them beside the folder."""
    folder.mkdir(parents=True)
    for number in range(count):
        (folder / f"{number}.xml").write_text(_certificate(number), encoding="utf-8")
    shutil.make_archive(str(folder), "zip", folder)


def _first_and_second_run(path: Path) -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as workspace:
        command = ("-m", "metrospan", "run", path, "--workspace", workspace, "--as-of", "2025-06-30", "--no-reports")
        return *measure(*command), measure(*command)[0]


def main() -> None:
    sizes, repeats = sizes_and_repeats(__doc__, [100, 1_000, 10_000], 1, write_certificates)
    print("| Certificates | Form | Whole run, s | MB | Again, with all known, s |\n" + "|---" * 5 + "|")
    for count in sizes:
        with tempfile.TemporaryDirectory() as name:
            measure(__file__, count, "--write", folder := Path(name, "certificates"))
            for form, path in {"Folder": folder, "ZIP": folder.with_suffix(".zip")}.items():
                runs = [_first_and_second_run(path) for _ in range(repeats)]
                seconds, megabytes, again = map(median, zip(*runs, strict=True))
                print(f"| {count:,} | {form} | {seconds:.1f} | {megabytes:,.0f} | {again:.1f} |", flush=True)


if __name__ == "__main__":
    main()
