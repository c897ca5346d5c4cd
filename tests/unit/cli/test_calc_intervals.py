import json
import math

import pytest
from typer.testing import CliRunner

from metrospan.cli.main import app
from metrospan.errors import MetrospanError

TABLE_C1 = ["2-4,4,4", "5-7,6,5", "8-10,14,9", "11-13,13,8", "19-21,22,12", "26-28,49,20", "37-40,18,9", "48-51,6,2"]


def calc(*arguments):
    return CliRunner().invoke(app, ["calc", *map(str, arguments)], catch_exceptions=False)


def answer(*arguments):
    return json.loads(calc(*arguments, "--json").stdout)


def table(folder, *lines, encoding="utf-8"):
    path = folder / "counts.csv"
    path.write_text("\r\n".join(lines), encoding=encoding)
    return path


@pytest.mark.parametrize(
    ("arguments", "key", "value"),
    [
        ("ladder --months 12 --passes 96 --trials 100", "interval_months", 18),
        ("a1 --interval 100 --results pass,pass", "interval_days", 121),
        ("A2 --interval 45 --results 01111011", "interval_days", 57),
        ("a2 --interval 45 --results 0,1,1,1,1,0,1,1 --form 4", "interval_days", 26),
        ("a3 --interval 365 --passes 42 --trials 50", "interval_days", 329),
        ("a3 --interval 365 --passes 42 --trials 50 --extrapolation exponential", "interval_days", 221),
        ("a3 --interval 365 --passes 42 --trials 50 --earlier 185", "interval_days", 275),
        ("borrowed --interval 200 --from-target 0.81", "interval_days", 100),
    ],
)
def test_methods_on_numbers(arguments, key, value):
    assert answer(*arguments.split())[key] == pytest.approx(value)
    assert f"Interval: {value} " in calc(*arguments.split()).stdout


@pytest.mark.parametrize(
    ("header", "separator", "encoding"),
    [
        ("weeks,trials,passes", ",", "utf-8"),
        ("采样周期（周）,检定次数,合格次数", "\t", "gb18030"),
        ("Weeks,Verifications,Passed", ";", "utf-16"),
    ],
)
def test_s2_on_the_drafts_table_as_printed(tmp_path, header, separator, encoding):
    path = table(tmp_path, *(line.replace(",", separator) for line in [header, *TABLE_C1]), encoding=encoding)
    found = answer("s2", path)
    assert (found["n_spans"], found["n_failures"], len(found["fits"])) == (132, 63, 11)
    assert found["fits"][0]["parameters"]["a"] == pytest.approx(0.029373, abs=5e-7)
    assert "a = 0.029373" in calc("s2", path).stdout


def test_s1_on_single_results(tmp_path):
    path = table(tmp_path, "days,result", *["100,pass"] * 12, *["100,fail"] * 4)
    assert answer("s1", path)["interval"] == pytest.approx(-math.log(0.9) * 1400 / 4)


def test_counts_may_be_grouped_by_thousands(tmp_path):
    found = answer("s1", table(tmp_path, "days;trials;passes", "100;1,400;1 190"))
    assert (found["n_spans"], found["n_failures"]) == (1400, 210)


def test_a_column_that_is_not_used_is_named(tmp_path):
    finished = calc("s1", table(tmp_path, "model,hundred_hours,inspected,failed", "A,4,39,0", "B,10,53,4"))
    assert "Columns not used: 'model'" in finished.stderr
    assert "'hundred_hours'" in finished.stdout


def test_s3_takes_ages_and_s2_refuses_them(tmp_path):
    path = table(tmp_path, "start_age,days,passes,failures", "0,100,9,1", "100,100,9,1")
    assert answer("s3", path)["interval"] == pytest.approx(100)
    with pytest.raises(MetrospanError, match="Use `calc s3`"):
        calc("s2", path)


def test_no_answer_is_a_reason(tmp_path):
    path = table(tmp_path, "days,trials,failures", "100,50,0")
    assert "No failures to estimate from." in calc("s2", path).stdout
    assert [answer("s2", path)[key] for key in ("interval", "status")] == [None, "no_failures"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["days,trials,passes", "100,5,6"], "row 2: the counts do not add up"),
        (["days,trials,passes", "100,5,4", "long,5,4"], "row 3: the time must be a number, not 'long'"),
        (["days,trials,passes", "100,5,0.8"], "row 2: passes must be a whole number"),
        (["days;trials;passes", "1,095;5;4"], "row 2: '1,095' may have decimals or thousands"),
        (["days\ttrials\tpasses", "1.095,5\t5\t4", "1.095\t5\t4"], "row 3: '1.095' may have decimals or thousands"),
        (["id,result", "1,pass"], "Name the column of times with --time"),
        (["year,passes,failures", "2024,9,1"], "Name the column of times with --time"),
        (["a,b,c", "100,5,4"], "--time"),
    ],
)
def test_a_faulty_table_is_named_with_its_row(tmp_path, lines, message):
    with pytest.raises(MetrospanError, match=f"(?s)counts.csv: .*({message})"):
        calc("s2", table(tmp_path, *lines))


@pytest.mark.parametrize(
    "arguments", ["a3 --interval 365 --passes 60 --trials 50", "a1 --interval 30 --results 1,maybe"]
)
def test_a_wrong_number_is_a_usage_error(arguments):
    assert calc(*arguments.split()).exit_code == 2
