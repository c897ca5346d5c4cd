"""A campaign's four kinds of table, each read by itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import polars as pl

from metrospan.config.campaign import CampaignKeys, IndexKeys, ParameterKeys
from metrospan.config.fields import fold
from metrospan.config.settings import Settings
from metrospan.intake.campaigns.cells import Cells, name_key, refuse_first
from metrospan.intake.campaigns.kinds import KIND_FIELDS
from metrospan.intake.layout.tables import Table
from metrospan.intake.values.built_in import built_in_words
from metrospan.intake.values.units import unit_symbol
from metrospan.transforms.sampling.bands import SHARES, UNITS

_PLACE = {"file": pl.String(), "row": pl.UInt32(), "round": pl.Int32(), "unit": pl.String()}
SCHEMAS = {
    "scores": _PLACE | {"index": pl.String(), "expert": pl.String(), "score": pl.Float64()},
    "conditions": _PLACE | {"index": pl.String(), "value": pl.Float64()},
    "tests": _PLACE
    | {"parameter": pl.String(), "tested_on": pl.Date(), "value": pl.Float64(), "is_repaired": pl.Boolean()},
    "populations": _PLACE | {"population": pl.Int32(), "is_sampled": pl.Boolean()},
}


@dataclass
class TableReader:
    """`unread` collects the headers of columns that might have been an index or a parameter.

    `remarks` collects what inspectors wrote beside their tests, by round.
    """

    campaign: str
    keys: CampaignKeys
    settings: Settings
    unread: list[str] = field(default_factory=list)
    remarks: dict[int, list[str]] = field(default_factory=dict)

    def read(self, kind: str, file: str, table: Table) -> pl.DataFrame:
        """With the columns of `SCHEMAS`, and `sheet`."""
        read: Callable[[Cells], pl.DataFrame] = getattr(self, f"_{kind}")
        cells = Cells(table, KIND_FIELDS[kind], self.settings)
        cells.identities("unit")
        place = {"file": pl.lit(file), "sheet": pl.lit(table.grid.sheet, pl.String)}
        return read(cells).with_columns(**place).select(*SCHEMAS[kind], "sheet")

    def _scores(self, cells: Cells) -> pl.DataFrame:
        self._read_indices(cells, "score")
        refuse_first(
            cells.rows.drop_nulls("suffix"), lambda row: f"a score is a bare number, without {row['suffix']!r}"
        )
        return cells.rows.with_columns(pl.col("expert").str.to_lowercase().str.replace_all(r"[ .]", ""))

    def _conditions(self, cells: Cells) -> pl.DataFrame:
        self._read_indices(cells, "value")
        rows = cells.rows.with_columns(pl.col("suffix").fill_null(pl.col("measured_in")))
        banded = {name: keys.bands or "" for name, keys in self.keys.indices.items() if keys.bands or keys.own_bands}
        refuse_first(
            rows.filter(~pl.col("index").is_in(list(banded))),
            lambda row: f"the index '{row['index']}' needs `bands` or `own_bands` in campaign.toml",
        )
        for index, suffix in rows.select("index", "suffix").drop_nulls().unique(maintain_order=True).iter_rows():
            if name_key(suffix) not in UNITS.get(banded[index], ()):
                self._refuse_suffix(rows.filter(index=index, suffix=suffix), "index", "the bands do not know that unit")
        is_percent = pl.col("index").is_in([name for name in banded if banded[name] in SHARES]) & (
            pl.col("suffix") == "%"
        )
        return rows.with_columns(value=pl.when(is_percent).then(pl.col("value") / 100).otherwise("value"))

    def _read_indices(self, cells: Cells, value: str) -> None:
        known = _spellings(self.keys.indices)
        cells.require("unit")
        self.unread += cells.lengthen("index", value, known)
        if "round" not in cells.header.columns:
            cells.rows = cells.rows.with_columns(round=pl.lit("0"))
        cells.filled("round", "unit", "index")
        cells.whole_numbers("round", 0)
        if self.keys.indices:
            cells.names("index", list(self.keys.indices), known)
        cells.numbers(value)

    def _tests(self, cells: Cells) -> pl.DataFrame:
        known = _spellings(self.keys.parameters)
        cells.require("round", "unit", "date")
        # An inspector may date only one of a unit's rows.
        day, visit = pl.col("date"), ("round", "unit")
        cells.rows = cells.rows.with_columns(
            day.fill_null(pl.when(day.drop_nulls().n_unique().over(visit) == 1).then(day.max().over(visit)))
        )
        cells.flags("repaired")
        cells.rows = cells.rows.with_columns(is_repaired=pl.col("repaired").any().over(visit))
        for number, unit, remark in cells.rows["round", "unit", "remarks"].drop_nulls().iter_rows():
            if number.isdecimal():
                self.remarks.setdefault(int(number), []).append(f"{unit}: “{remark}”")
        self.unread += cells.lengthen("parameter", "value", known)
        # A signature line may reach under any header.
        cells.rows = cells.rows.filter(pl.any_horizontal(pl.col("round", "unit", "parameter").is_not_null()))
        refuse_first(
            cells.rows.filter(pl.col("value").is_in(_failure_words(cells.rows["value"]))),
            lambda row: (
                f"{row['value']!r} is no value. For a unit that does not work, leave the value blank, say so under "
                "remarks, and test another of its population"
            ),
        )
        refuse_first(
            cells.rows.filter(pl.col("campaign") != " ".join(self.campaign.split())),
            lambda row: f"it is of the campaign '{row['campaign']}'; move the file to that folder, or clear the column",
        )
        cells.filled("round", "unit", "date", "parameter")
        cells.whole_numbers("round", 0)
        cells.names("parameter", list(self.keys.parameters), known)
        cells.dates("date")
        cells.numbers("value")
        for column in ("suffix", "measured_in"):
            stated = cells.rows.with_columns(suffix=column).drop_nulls("suffix")
            for parameter, suffix in stated.select("parameter", "suffix").unique(maintain_order=True).iter_rows():
                unit = self.keys.parameters[parameter].unit
                if not unit or (unit_symbol(suffix) or suffix) != (unit_symbol(unit) or unit):
                    cause = f"its limits are in {unit}" if unit else "campaign.toml gives its limits no `unit`"
                    self._refuse_suffix(stated.filter(parameter=parameter, suffix=suffix), "parameter", cause)
        return cells.rows.rename({"date": "tested_on"})

    def _populations(self, cells: Cells) -> pl.DataFrame:
        cells.require(*KIND_FIELDS["populations"])
        cells.filled("round", "unit", "population")
        cells.whole_numbers("round", 1)
        cells.whole_numbers("population", 1)
        cells.flags("sampled")
        return cells.rows.rename({"sampled": "is_sampled"})

    @staticmethod
    def _refuse_suffix(rows: pl.DataFrame, subject: str, cause: str) -> None:
        refuse_first(rows, lambda row: f"the value of '{row[subject]}' is in {row['suffix']!r}, but {cause}")


def _failure_words(texts: pl.Series) -> list[str]:
    words = texts.filter(~texts.str.contains(r"\d")).unique()
    return [word for word in words if built_in_words("result").get(fold(word)) in ("fail", "functional")]


def _spellings(declared: Mapping[str, IndexKeys | ParameterKeys]) -> dict[str, str]:
    """Each name by the keys of its name and title, alone or with its unit. A key that two share stands for neither."""
    meanings: dict[str, set[str]] = {}
    for name, keys in declared.items():
        unit = keys.unit if isinstance(keys, ParameterKeys) else None
        for text in filter(None, (name, keys.title)):
            for spelling in (text, f"{text} ({unit})", f"{text}, {unit}", f"{text}/{unit}") if unit else (text,):
                meanings.setdefault(name_key(spelling), set()).add(name)
    return {key: min(names) for key, names in meanings.items() if len(names) == 1}
