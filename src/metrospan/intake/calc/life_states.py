"""The usual codings of which units failed, turned into the words of a column `state`."""

from dataclasses import replace

from metrospan.config.fields import fold
from metrospan.errors import RefusedFileError
from metrospan.intake.calc.text_table import TextTable, tell
from metrospan.intake.values.built_in import built_in, meanings_of

_FIELDS = ("state", "failed", "withdrawn")
# The statistical packages agree on these. Under "result", 1 may as well be a pass, and under "censor" it is either.
_ONE_IS_FAILED = ("status",)


def with_plain_states(table: TextTable, failed_as: str | None) -> TextTable:
    """Counts are left as they are. `failed_as` is the code of a failure, and the one other code is a survivor's."""
    present = [field for field in _FIELDS if field in table.columns]
    if len(present) != 1:
        if failed_as is not None:
            raise RefusedFileError("--failed-as needs one column that says which units failed; name it with --state")
        return table
    field, at = present[0], table.columns[present[0]]
    codes = {fold(text): text for text in table.texts(at).drop_nulls()}
    header = table.names[at]
    states = _usual(field, header, set(codes)) if failed_as is None else _stated(header, codes, fold(failed_as))
    if states is None:
        return table
    rows = {
        number: [*row[:at], states.get(fold(row[at]), row[at]), *row[at + 1 :]] for number, row in table.rows.items()
    }
    columns = {name: position for name, position in table.columns.items() if name != field} | {"state": at}
    return replace(table, rows=rows, columns=columns)


def _stated(header: str, codes: dict[str, str], failure: str) -> dict[str, str]:
    if len(others := codes.keys() - {failure}) > 1:
        listed = ", ".join(repr(codes[code][:20]) for code in sorted(others)[:5])
        raise RefusedFileError(f"besides the code of --failed-as, '{header}' may hold one other, but it has {listed}")
    return dict.fromkeys(others, "withdrawn") | {failure: "failed"}


def _usual(field: str, header: str, codes: set[str]) -> dict[str, str] | None:
    """The state for each code that needs rewording, or None for a column of counts."""
    lists = built_in()["answers"]
    answers = meanings_of({word: [word, *lists["words"][word], *lists["digits"][word]] for word in ("yes", "no")})
    are_numbers = [code.lstrip("+-")[:1].isdigit() for code in codes]
    is_flag = codes <= answers.keys()
    if field == "state" and codes and (is_flag or all(are_numbers)):
        if not (is_flag and all(are_numbers) and fold(header) in _ONE_IS_FAILED):
            example = f"--failed-as {max(codes)}"
            raise RefusedFileError(f"the codes under '{header}' could mean either state. Name a failure's: {example}")
        tell([f"under '{header}', 1 is read as failed and 0 as withdrawn; for the reverse, give --failed-as 0"])
    elif (field == "failed" and all(are_numbers)) or (field != "state" and any(are_numbers) and not is_flag):
        return None
    elif not is_flag:
        return {}
    failure = "no" if field == "withdrawn" else "yes"
    return {code: "failed" if answers[code] == failure else "withdrawn" for code in codes}
