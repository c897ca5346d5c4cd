"""A campaign's four kinds of table, each read by itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import polars as pl

from metrospan.config.campaign import CampaignKeys, IndexKeys, ParameterKeys
from metrospan.config.fields import fold
from metrospan.config.settings import Settings
from metrospan.intake.campaigns.kinds import KIND_FIELDS
from metrospan.intake.campaigns.rows import DeclaredName, TableRows, name_key
from metrospan.intake.layout.tables import Table
from metrospan.intake.values.built_in import built_in_words
from metrospan.intake.values.cell_types import WholeNumber
from metrospan.intake.values.reader import refuse_first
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

    def read(self, kind: str, file: str, source: Table) -> pl.DataFrame:
        """With the columns of `SCHEMAS`, and `sheet`."""
        read: Callable[[TableRows], pl.DataFrame] = getattr(self, f"_{kind}")
        table = TableRows(source, KIND_FIELDS[kind], self.settings)
        table.read_identities("unit")
        place = {"file": pl.lit(file), "sheet": pl.lit(source.grid.sheet, pl.String)}
        return read(table).with_columns(**place).select(*SCHEMAS[kind], "sheet")

    def _scores(self, table: TableRows) -> pl.DataFrame:
        self._read_indices(table, "score")
        refuse_first(
            table.rows.drop_nulls("suffix"), lambda row: f"a score is a bare number, without {row['suffix']!r}"
        )
        return table.rows.with_columns(pl.col("expert").str.to_lowercase().str.replace_all(r"[ .]", ""))

    def _conditions(self, table: TableRows) -> pl.DataFrame:
        self._read_indices(table, "value")
        rows = table.rows.with_columns(pl.col("suffix").fill_null(pl.col("measured_in")))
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

    def _read_indices(self, table: TableRows, value: str) -> None:
        known = _spellings(self.keys.indices)
        table.require("unit")
        self.unread += table.unpivot("index", value, known)
        if "round" not in table.header.columns:
            table.rows = table.rows.with_columns(round=pl.lit("0"))
        table.require_filled("round", "unit", "index")
        table.read("round", WholeNumber())
        if self.keys.indices:
            table.read("index", DeclaredName(list(self.keys.indices), known))
        table.read_numbers(value)

    def _tests(self, table: TableRows) -> pl.DataFrame:
        known = _spellings(self.keys.parameters)
        table.require("round", "unit", "date")
        # An inspector may date only one of a unit's rows.
        day, visit = pl.col("date"), ("round", "unit")
        table.rows = table.rows.with_columns(
            day.fill_null(pl.when(day.drop_nulls().n_unique().over(visit) == 1).then(day.max().over(visit)))
        )
        table.read_flags("repaired")
        table.rows = table.rows.with_columns(is_repaired=pl.col("repaired").any().over(visit))
        for number, unit, remark in table.rows["round", "unit", "remarks"].drop_nulls().iter_rows():
            if number.isdecimal():
                self.remarks.setdefault(int(number), []).append(f"{unit}: “{remark}”")
        self.unread += table.unpivot("parameter", "value", known)
        # A signature line may reach under any header.
        table.rows = table.rows.filter(pl.any_horizontal(pl.col("round", "unit", "parameter").is_not_null()))
        refuse_first(
            table.rows.filter(pl.col("value").is_in(_failure_words(table.rows["value"]))),
            lambda row: (
                f"{row['value']!r} is no value. For a unit that does not work, leave the value blank, say so under "
                "remarks, and test another of its population"
            ),
        )
        refuse_first(
            table.rows.filter(pl.col("campaign") != " ".join(self.campaign.split())),
            lambda row: f"it is of the campaign '{row['campaign']}'; move the file to that folder, or clear the column",
        )
        table.require_filled("round", "unit", "date", "parameter")
        table.read("round", WholeNumber())
        table.read("parameter", DeclaredName(list(self.keys.parameters), known))
        table.read_dates("date")
        table.read_numbers("value")
        for column in ("suffix", "measured_in"):
            stated = table.rows.with_columns(suffix=column).drop_nulls("suffix")
            for parameter, suffix in stated.select("parameter", "suffix").unique(maintain_order=True).iter_rows():
                unit = self.keys.parameters[parameter].unit
                if not unit or (unit_symbol(suffix) or suffix) != (unit_symbol(unit) or unit):
                    cause = f"its limits are in {unit}" if unit else "campaign.toml gives its limits no `unit`"
                    self._refuse_suffix(stated.filter(parameter=parameter, suffix=suffix), "parameter", cause)
        return table.rows.rename({"date": "tested_on"})

    def _populations(self, table: TableRows) -> pl.DataFrame:
        table.require(*KIND_FIELDS["populations"])
        table.require_filled("round", "unit", "population")
        table.read("round", WholeNumber(least=1))
        table.read("population", WholeNumber(least=1))
        table.read_flags("sampled")
        return table.rows.rename({"sampled": "is_sampled"})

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
