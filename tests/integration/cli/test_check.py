import tomllib

from metrospan.cli.check import check_paths
from metrospan.config.settings import Settings
from metrospan.workspace import Workspace
from support import metrospan, snapshot
from support.intake import as_csv
from support.sampling import annex_g

FOREIGN = [
    ["Tag", "Visita", "Laudo"],
    *([f"A{n % 8}", f"0{1 + n % 9}/10/202{n // 8}", "Ruim" if n == 3 else "Bom"] for n in range(24)),
]


def test_an_interval_is_shown_with_its_unit_and_one_that_is_not_read_as_such(tmp_path, capsys):
    header = ["serial", "date", "result", "Cal Interval", "Interval Unit"]
    rows = [[n, "2024-06-01", "pass", *interval] for n, interval in enumerate([(2, "Years"), (90, "Days"), (6, "")], 1)]
    (tmp_path / "log.csv").write_bytes(as_csv([header, *rows]))
    assert check_paths([tmp_path / "log.csv"], Workspace(tmp_path), Settings()) == 0
    assert "2 Years → 730 days, 90 Days → 90 days, 6 → ?" in capsys.readouterr().out


def test_a_file_is_shown_and_nothing_is_stored(tmp_path):
    rows = [
        ["检定记录"],
        ["出厂编号", "型号", "检定日期", "检定结论", "备注"],
        *(["007", model, f"202{n}年3月5日", "合格", ""] for n, model in enumerate(["Y-100", "Y-100", "y-100", "Y100"])),
        ["无", "Y-100", "2021年3月5日", "合格", "\x1b[2J"],
    ]
    (tmp_path / "log.csv").write_bytes(as_csv(rows, encoding="gb18030"))
    before = snapshot(tmp_path)
    finished = metrospan("check", "log.csv", "absent.csv", cwd=tmp_path)
    shown = " ".join(finished.stdout.split())
    for phrase in (
        "log.csv: CSV, gb18030, separated by commas Table: log; header in row 2; rows: 5",
        "3 检定日期 date 2020年3月5日 → 2020-03-05",
        "5 备注 (your own)",
        "5 read = 4 accepted + 0 excluded + 1 rejected",
        "rejected no_identity 1 7",
        "The model 'y-100' counts as 'Y-100'",
        '[spellings] #"Y-100" = ["Y100"]',
        "Refused absent.csv: it cannot be read",
    ):
        assert phrase in shown
    assert (finished.returncode, "\x1b" in shown, snapshot(tmp_path)) == (1, False, before)


def test_pasting_the_printed_settings_leads_to_a_file_that_is_read_whole(tmp_path, capsys):
    (tmp_path / "log.csv").write_bytes(as_csv(FOREIGN))
    settings = {}

    def check(*choices):
        """Each choice is a replacement that the user makes in what is printed."""
        status = check_paths([tmp_path / "log.csv"], Workspace(tmp_path), Settings.model_validate(settings))
        shown, mark, pasted = capsys.readouterr().out.partition("# Settings to paste")
        for old, new in choices:
            assert old in pasted
            pasted = pasted.replace(old, new)
        settings.update(tomllib.loads(mark + pasted))
        return status, shown

    assert check(('#serial = "Tag"', 'serial = "Tag"'), ('#result = "Laudo"', 'result = "Laudo"'))[0] == 1
    assert check(('#date_order = "dmy"  # 01/10/2020 is 2020-10-01', 'date_order = "dmy"'))[0] == 1
    status, shown = check(('"Bom"  (rows: 23)', ""), ("pass = []", 'pass = ["Bom"]'), ("fail = []", 'fail = ["Ruim"]'))
    assert status == 0 and "24 rejected" in shown
    assert "24 read = 24 accepted" in check()[1]


def test_a_campaign_is_checked_as_a_whole(tmp_path, capsys):
    folder = annex_g().write(tmp_path / "filters")
    assert check_paths([folder / "tests.csv"], Workspace(tmp_path), Settings()) == 0
    assert "Table: tests; header in row 1; rows: 42" in capsys.readouterr().out
    (folder / "more.csv").write_text("round,unit,date,parameter,value\n1,99,2022-09-17,cutoff,90\n")
    assert check_paths([folder], Workspace(tmp_path), Settings()) == 1
    assert "more.csv, row 2" in capsys.readouterr().out
