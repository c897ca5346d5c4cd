"""The life commands of `metrospan calc`, and the tables and lists that they read."""

import doctest
import json

import openpyxl
import pytest
from pytest import approx

from metrospan.errors import MetrospanError
from metrospan.intake.calc.number_list import read_numbers
from metrospan.intake.calc.number_table import Column, read_table
from support import ROOT, calculator

MO_6 = ["14,0", "28,0", "56,1", "84,0", "112,1", "140,2"]
MO_7 = [100, 200, 310, 400, 490, 580]
HEAT = ["463,5900", "493,2600", "513,1600", "533,1040"]


@pytest.fixture
def calc(tmp_path, monkeypatch):
    """Runs a command, in which FILE is a table of these lines."""
    monkeypatch.chdir(tmp_path)

    def run(command, *lines, encoding="utf-8"):
        (tmp_path / "FILE").write_text("\r\n".join(lines), encoding=encoding)
        return calculator.calc(*command.split())

    return run


@pytest.mark.parametrize(
    ("command", "lines", "key", "value"),
    [
        ("reliable-life --mean-life 1 --target 0.8", [], "factor", 0.2231),
        ("life-test --units 7 --duration 70 --replaced --failures 8", [], "mean_life", 61.25),
        ("life-test --units 5 --times 10,20,40", [], "mean_life", 50),
        ("life-test FILE --units 5 --duration 30", ["hours,failures", "10,2", "20,1"], "mean_life", 33.333),
        ("arrhenius FILE", ["T (K),life (h)", *HEAT], "b", 2662.7),
        ("arrhenius FILE --use-celsius 126.85", ["celsius,life", "26.85,100", "326.85,1"], "life", 10),
        ("cheapest --mean-life 1000 --verification-cost 9 --out-of-tolerance-cost 0", [], "interval", 105.36),
        ("usage --mean-life-hours 5000 --hours-per-month 50 --target 0.95", [], "whole_months", 5),
        ("yearly-change --changes FILE --limit 1 --period 12", ["-0.2"] * 19 + ["1.1"], "interval", 12),
        ("system series --reliabilities 0.9,0.8", [], "reliability", 0.72),
        ("system parallel --mean-lives 100,100", [], "mean_life", 150),
        ("sample --values FILE --column mass", ["no,mass", "1,2.5", "2,3.5"], "mean", 3),
        ("readings-needed --variation 0.2 --relative-error 0.1", [], "n_readings", 18),
        ("budget FILE", ["来源,半宽,分布,除数", "甲,9,正态,", "乙,8,正态,2"], "expanded", 10),
        ("overall-probability --probability 0.97725 --target 0.8", [], "overall_probability", 0.97156),
        ("complete-life --lives 10,12,15,18,20", [], "mean_life", 15),
        ("reject-rate --time 1.1 --rejected 0.17 --time 2.5 --rejected 0.52", [], "life", 0.7818),
        ("censored-life FILE --units 25 --target 0.8", ["days", *map(str, MO_7)], "life", 490.35),
        ("life-table FILE --units 1000", ["hours,failures", "1000,9", "500,1"], "n_units", 1000),
    ],
)
def test_each_command_as_json_and_text(calc, command, lines, key, value):
    found = json.loads(calc(f"{command} --json", *lines).stdout)[key]
    assert found == approx(value, rel=3e-4)
    assert f": {found:.5g}\n" in calc(command, *lines).stdout


@pytest.mark.parametrize(
    "lines",
    [
        ["days,failed", *(f"{day},1" for day in MO_7), *["580,0"] * 19],
        ["days,failed,withdrawn", *(f"{day},1,{19 * (day == 580)}" for day in MO_7)],
        ["Наработка, сут;Состояние;Количество", *(f"{day},0;отказ;1" for day in MO_7), "580,0;исправен;19"],
    ],
)
def test_mo_7_in_each_layout(calc, lines):
    found = json.loads(calc("censored-life FILE --target 0.8 --json", *lines, encoding="cp1251").stdout)
    assert (found["n_units"], found["n_failures"], found["life"]) == (25, 6, approx(490.3, abs=0.06))


@pytest.mark.parametrize(
    ("header", "failed", "withdrawn", "options"),
    [
        ("status", "1", "0", ""),
        ("status", "0", "1", "--failed-as 0"),
        ("status", "2", "1", "--failed-as 2"),
        ("event", "Failed", "Censored", ""),
        ("event", "TRUE", "FALSE", ""),
        ("Censored", "0", "1", ""),
        ("censored", "no", "yes", ""),
        ("Censor", "F", "C", ""),
        ("fate", "broke", "sold", "--state fate --failed-as broke"),
    ],
)
def test_mo_7_in_each_coding_of_the_state(calc, header, failed, withdrawn, options):
    lines = [f"days,{header},count", *(f"{day},{failed},1" for day in MO_7), f"580,{withdrawn},19"]
    finished = calc(f"censored-life FILE --target 0.8 --json {options}", *lines)
    found = json.loads(finished.stdout)
    assert (found["n_units"], found["n_failures"], found["life"]) == (25, 6, approx(490.3, abs=0.06))


def test_mo_6_under_a_title_in_a_chinese_code_page(calc):
    text = calc(
        "censored-life FILE --units 25 --inspected", "寿命试验", "", "时间（天）,失效数", *MO_6, encoding="gb18030"
    ).stdout
    assert "(Efremov, 5.3)" in text
    assert "shape = 2.5094, scale = 285.42" in text


def test_no_answer_is_a_sentence_and_a_null(calc):
    command = "life-test --units 7 --duration 70 --failures 0"
    assert "Without failures the life cannot be estimated" in calc(command).stdout
    assert json.loads(calc(f"{command} --json").stdout)["mean_life"] is None


def test_close_readings_keep_their_last_digits(calc):
    assert "Mean: 100.000125\n" in calc("sample --values 100.00012,100.00013").stdout


@pytest.mark.parametrize(
    ("command", "lines", "message"),
    [
        ("censored-life FILE", ["days,failures", *MO_6], "Say with --units"),
        ("censored-life FILE --units 3", ["days,failures", *MO_6], "lists 4 units"),
        ("censored-life FILE --units 9", ["days,broke", "5,1", "6,0"], "'broke' may say which units failed"),
        ("censored-life FILE", ["days,state", "5,failed", "6,lost"], "row 3: state must be failed or withdrawn"),
        ("censored-life FILE", ["days,status", "5,2", "6,1"], "could mean either state.* --failed-as 2"),
        ("censored-life FILE", ["days,result", "5,1", "6,0"], "could mean either state"),
        ("censored-life FILE", ["days,censor", "5,1", "6,0"], "could mean either state"),
        ("life-table FILE --failed-as 2", ["days,status", "5,2", "6,1", "7,9"], "it has '1', '9'"),
        ("censored-life FILE", ["days,state,failed", "5,failed,1"], "not a mixture"),
        ("censored-life FILE", ["days,failed", "-5,1"], "row 2: days must be above 0"),
        ("censored-life FILE", ["days,failed", "5,1", ",1"], "row 3: days is blank"),
        ("censored-life FILE", ["days,failed", "5,5,1"], "row 2: it has a cell under no header"),
        ("censored-life FILE", ["days;failed", "5;1", "1.095;1"], "row 3: '1.095' may have decimals or thousands"),
        ("censored-life FILE", ["days,hours,failed", "5,6,1"], "could each be `age`"),
        ("censored-life FILE", ["days,failed"], "no rows"),
        ("censored-life FILE", ["a,b", "1,2"], "--time"),
        ("life-test FILE --units 9", ["days,failed", "5,1", "6,0"], "list the failures only"),
        ("life-table FILE", ["days,failed", "5,0", "6,1"], "withdrawn early"),
        ("complete-life --lives FILE", ["days,state", "5,censored"], "only one column can be read"),
        ("arrhenius FILE", ["temperature,life", *HEAT], "whose unit is known"),
        ("arrhenius FILE", ["celsius,life", "-300,5"], "row 2: the temperature is not above absolute zero"),
        ("budget FILE", ["source,bound", "a,1"], "row 2: it needs a `distribution` or a `divisor`"),
        ("sample --values FILE", ["1,234", "2,345"], "row 1: '1,234' may have decimals or thousands"),
        ("sample --values FILE", ["value", "1", "n/a"], "row 3: value must be a number"),
        ("sample --values FILE", ["mass", "1"], "neither a number nor a known header"),
        ("sample --values FILE", [], "no rows"),
    ],
)
def test_a_faulty_file_is_named_with_the_cause(calc, command, lines, message):
    with pytest.raises(MetrospanError, match=f"^FILE: .*{message}"):
        calc(command, *lines)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sample --values 1,two", "item 2 of the list must be a number"),
        ("sample --values 1,000", "ambiguous"),
        ("sample --values missing.csv", "there is no file"),
        ("reject-rate --time 2 --rejected 52", "0.52 for 52%"),
        ("system series", "either --reliabilities or --mean-lives"),
        ("life-test --units 5 --duration 9", "--failures 0"),
    ],
)
def test_a_faulty_option_is_a_usage_error(calc, command, message):
    finished = calc(command)
    assert (finished.exit_code, message in finished.stderr) == (2, True)


@pytest.mark.parametrize(
    "text", ["1.5,-2,3e-9", "1,5; −2; 3e-9", "1,5 -2 3×10⁻⁹", "[1.5, -2, 3e-9]", "１.５，-2，3e-9"]
)
def test_a_typed_list(text):
    assert read_numbers(text, Column("value")) == [1.5, -2, 3e-9]


@pytest.mark.parametrize("head", [[], ["Протокол", "Значение (мм)"]])
def test_one_column_with_decimal_commas(tmp_path, head):
    (path := tmp_path / "values.csv").write_text("\n".join([*head, *["25,888", "38,72"] * 40]), encoding="cp1251")
    assert read_numbers(str(path), Column("value")) == [25.888, 38.72] * 40


def test_a_workbook_with_text_flags_and_blanks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "table.xlsx"
    for row in (["Title"], ["Serial", "Error (mg)", "Adjusted"], ["007", 1.234, "да"], ["=A1", None, "no"]):
        book.active.append(row)
    book.active["A4"].data_type = "s"
    book.save(path)
    table = read_table(path, [Column("serial", "text"), Column("error", may_be_blank=True), Column("adjusted", "flag")])
    assert table.values == {"serial": ["007", "=A1"], "error": [1.234, None], "adjusted": [True, False]}


def test_times_in_two_units_are_refused(tmp_path):
    (path := tmp_path / "table.csv").write_text("start (days),end (months)\n1,2\n")
    with pytest.raises(MetrospanError, match="different units"):
        read_table(path, [Column("start", is_time=True), Column("end", is_time=True)])


def test_the_examples_of_the_life_manual_run():
    failed, attempted = doctest.testfile(str(ROOT / "docs/life.md"), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 0) == (0, True)
