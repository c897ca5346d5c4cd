"""A small simulated fleet that takes the method down many of its paths."""

import math
import random
from datetime import timedelta

from support import AS_OF, csv_text
from support.sampling import annex_g

SETTINGS = """\
simulated = true
interval_months = 12

[[groups]]
match_model = "Strict"
reliability_target = 0.95
"""
# Name: class, instruments, scale of life in days, shape, and the share of passes that are adjusted.
MODELS = {
    "Steady": ("Balance", 60, 9_000, 1.5, 1.0),
    "Rare": ("Balance", 3, 9_000, 1.5, 1.0),
    "Strict": ("Balance", 30, 3_000, 1.2, 1.0),
    "压力表 Y-60": ("Gauge", 50, 900, 1.0, 0.5),
    "Wearing": ("Gauge", 45, 2_000, 3.0, 0.0),
    "Манометр МП-4": ("Gauge", 4, 900, 1.0, 0.5),
}


def _more_models(chance, n_models):
    return {
        f"M{number}": (
            f"Class {number % 5}",
            chance.choice((1, 3, 6, 12, 25, 50, 100)),
            (1_500, 3_000, 5_000, 12_000, 40_000)[number % 5] * chance.choice((0.5, 1, 1, 2)),
            chance.choice((0.7, 1, 1, 2, 4)),
            chance.choice((0, 0.5, 1, 1)),
        )
        for number in range(n_models)
    }


def _history(chance, serial, model, region, behaviour):
    instrument_class, _, scale, shape, adjusted_share = behaviour
    # Some models are verified on time, and others at any time.
    spans = (355, 365, 375) if model[-1] in "036" else (180, 340, 365, 365, 390, 540)
    same = {"serial": serial, "model": model, "class": instrument_class, "region": region}
    on, age, row = AS_OF - timedelta(days=chance.randrange(1_700, 2_000)), 0, {"result": "pass", "adjusted": "yes"}
    while on <= AS_OF:
        yield same | {"date": on, "technician": f"T-{chance.randrange(3)}"} | row
        days = chance.choice(spans)
        is_passed = chance.random() < math.exp((age / scale) ** shape - ((age + days) / scale) ** shape)
        is_renewed = not is_passed or chance.random() < adjusted_share
        row = {"result": "pass" if is_passed else "fail", "adjusted": "yes" if is_renewed else "no"}
        row["kind"] = "after repair" if is_passed and chance.random() < 0.01 else "periodic"
        on, age = on + timedelta(days=days), 0 if is_renewed else age + days


def _log(chance, models):
    rows = [
        row
        for index, (model, behaviour) in enumerate(models.items())
        for number in range(behaviour[1])
        for row in _history(chance, f"{index}-{number}", model, "South" if number % 3 else "North", behaviour)
    ]
    retest = next(row for row in rows if row["result"] == "fail")
    retest = retest | {"date": retest["date"] + timedelta(days=3), "result": "pass"}
    return [*rows, rows[0], retest, rows[1] | {"date": "soon"}]


def _troubled(chance):
    """Histories with changed limits, rejected rows and retired instruments."""
    changes = {
        "Tightened": lambda row, is_late: {"limit": "1" if is_late else "2", "procedure": "AB"[is_late]},
        "Widened": lambda row, is_late: {"limit": "2" if is_late else "1"},
        "Misspelt": lambda row, is_late: {"result": "fine"} if row["result"] == "pass" and not is_late else {},
        "Unnumbered": lambda row, is_late: {"serial": "/"} if chance.random() < 0.1 else {},
        "Scrapped": lambda row, is_late: {"service_status": "scrapped" if row["serial"].endswith("1") else ""},
    }
    return [
        row | change(row, row["date"].year > 2024)
        for model, change in changes.items()
        for number in range(25)
        for row in _history(chance, f"{model}-{number}", model, "North", ("Troubled", 25, 4_000, 1.2, 1.0))
    ]


def _readings(chance):
    return [
        {
            "serial": f"R{number}",
            "model": "Drifting",
            "class": "Thermometer",
            "region": "North",
            "date": AS_OF - timedelta(days=365 * (4 - year) + 30),
            "error": round((0.08 + 0.03 * number) * year + 0.2 * (chance.random() - 0.5), 3),
            "limit": 1,
        }
        for number in range(5)
        for year in range(5)
        for _ in range(5)
    ]


def write_fleet(folder, n_more_models=0):
    chance = random.Random(1139)
    models = MODELS | _more_models(chance, n_more_models)
    (folder / "inbox").mkdir(parents=True)
    files = {"log": _log(chance, models), "readings": _readings(chance)}
    for name, rows in (files | ({"troubled": _troubled(chance)} if n_more_models else {})).items():
        (folder / f"inbox/{name}.csv").write_text(csv_text(rows), encoding="utf-8")
    (folder / "metrospan.toml").write_text(SETTINGS, encoding="utf-8")
    annex_g(horizon_days=307).write(folder / "sampling/filters")
