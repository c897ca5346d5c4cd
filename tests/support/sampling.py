"""The printed figures of RSE-STD-2828, annex G, and ways to put a campaign through the product."""

from dataclasses import dataclass, field
from datetime import date, timedelta

from metrospan.config.settings import Settings
from metrospan.intake.campaigns.folder import read_campaign, read_keys
from metrospan.transforms.sampling.campaign import analyse_campaign
from support import AS_OF, csv_text


def _numbers(text):
    return [float(number) for number in text.split()]


# Tables G.1 and G.13, for units 1 to 17.
BASELINE = {
    "cutoff": _numbers("86.1 87.1 83.3 82.2 86.1 83.6 83.6 87.2 86.2 86 86.6 86.2 84.2 86.5 85.8 84.7 88.6"),
    "attenuation": _numbers(
        "-4.49537 -4.1854 -4.80854 -4.73362 -4.07557 -4.32516 -4.21127 -4.16045 -4.17673 -4.16206 -4.03395 -4.07332 "
        "-4.13917 -4.03328 -4.50053 -4.60198 -4.07947"
    ),
}
SCORES = {
    "C4": [73.2] * 8 + [79.2] + [81.4] * 8,
    "C5": [99.4] * 17,
    "C1": _numbers("98.2 96.2 98.8 98.8 94.6 94.4 98 97.2 96.8 98.6 98 97.8 95.4 95.4 98.4 97.4 97.6"),
    "C2": _numbers("92.6 90.8 83.2 83.2 91.6 84.8 87.8 92.2 88.6 88.4 95.4 93.8 89.2 92.2 92.8 87.2 96.6"),
    "C3": _numbers("93 91.8 89.8 90 91.8 90.2 90.6 92.2 91 91.2 94.6 93 90.4 92.2 92 92.2 94.4"),
    "C6": _numbers("98.2 98 98.4 98.4 97.4 97.6 97.6 97.4 97.4 97.4 97.4 97.4 97.4 97.4 97.8 97.8 97.4"),
    "C7": _numbers("99.2 99 99.4 99.4 98.4 98.6 98.6 98.4 98.4 98.4 98.4 98.4 98.4 98.4 98.8 98.8 98.4"),
}
# Tables G.21 and G.16, and G.1.1 with the sampled unit first.
RESCORED = {
    4: (81.4, 97.4, 95.4, 92.2, 92.2, 72.7, 91.3),
    8: (73.2, 97.4, 97.2, 92.2, 92.2, 97.2, 88.2),
    12: (81.4, 97.4, 97.8, 93.8, 93, 81.7, 97.8),
    13: (81.4, 97.4, 95.4, 89.2, 90.4, 66.4, 92.4),
}
FIRST_TESTS = {8: (89.2, -4.10717), 12: (87.9, -4.07007), 13: (87.1, -4.10965), 4: (88.6, -4.7006)}
FIRST_DIVISION = [(12, 11, 15, 17), (8, 1, 2, 5), (4, 3, 6, 7), (13, 9, 10, 14, 16)]
LIMITS = "[parameters.cutoff]\nlower = 80\nupper = 110\n[parameters.attenuation]\nupper = -3.3\n"


def on(days):
    return date(2022, 3, 1) + timedelta(days=days)


def measured(number, days, values, parameters=("cutoff", "attenuation")):
    """`values` has each unit's value, or its values in the order of `parameters`."""
    return [
        {"round": number, "unit": unit, "date": on(days), "parameter": parameter, "value": value}
        for unit, each in values.items()
        for parameter, value in zip(parameters, each if isinstance(each, tuple) else [each], strict=True)
    ]


def scored(number, scores, indices=("x",)):
    return [
        {"round": number, "unit": unit, "index": index, "score": score}
        for unit, each in scores.items()
        for index, score in zip(indices, each if isinstance(each, tuple) else [each], strict=True)
    ]


def divided(number, populations):
    return [
        {"round": number, "unit": unit, "population": population, "sampled": "no" if place else "yes"}
        for population, units in enumerate(populations, 1)
        for place, unit in enumerate(units)
    ]


@dataclass
class Files:
    """A campaign. `keys` go before `sections` in campaign.toml, and `tables` are rows or text, by file name."""

    keys: dict
    sections: str
    tables: dict = field(default_factory=dict)

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        keys = "".join(f"{key} = {value}\n" for key, value in self.keys.items())
        (folder / "campaign.toml").write_text(keys + self.sections, encoding="utf-8")
        for name, rows in self.tables.items():
            (folder / f"{name}.csv").write_text(rows if isinstance(rows, str) else csv_text(rows), encoding="utf-8")
        return folder

    def analyse(self, folder, as_of=AS_OF, issued=(), **options):
        keys = read_keys(self.write(folder))
        return analyse_campaign(
            keys.design(), read_campaign(folder, keys, Settings()).records, as_of, issued, **options
        )


def annex_g(*, baseline_only=False, **keys):
    def by_unit(columns):
        return dict(enumerate(zip(*columns.values(), strict=True), 1))

    tables = {"scores": scored(0, by_unit(SCORES), SCORES), "tests": measured(0, 0, by_unit(BASELINE))}
    if not baseline_only:
        tables["scores"] += scored(1, RESCORED, SCORES)
        tables["tests"] += measured(1, 200, FIRST_TESTS)
        tables["populations"] = divided(1, FIRST_DIVISION)
    return Files({"populations": 4, "initial_centres": [1, 5, 8, 16], "horizon_days": 200} | keys, LIMITS, tables)


def small(scores, baseline, *rounds, limits="upper = 10", **keys):
    """One index and one parameter, `error`. `rounds` are 100 days apart."""
    tests = [
        row
        for number, values in enumerate((baseline, *rounds))
        for row in measured(number, 100 * number, values, ["error"])
    ]
    tables = {"scores": scored(0, scores), "tests": tests}
    return Files({"populations": 1, "horizon_days": 100} | keys, f"[parameters.error]\n{limits}\n", tables)


def one(outcome, table, **where):
    (found,) = outcome.tables[table].filter(**where).to_dicts()
    return found


def populations_of(outcome, number):
    rows = outcome.tables["populations"].filter(round=number).sort("population")
    return [set(part["unit"]) for part in rows.partition_by("population")]


def notes_of(outcome, number):
    return {note.code: note.slots.get("names") for note in outcome.notes if note.round == number}
