"""A run that fails or is stopped says why, shows in the history, and calls the command in the settings."""

import signal
from functools import partial

import pytest

from support import AS_OF, csv_text, metrospan, snapshot
from support.operations import MORE_NORTH, contents, divide_by_zero, signal_while_rendering, wait_for

RUN = ("run", "--as-of", AS_OF)


@pytest.fixture
def watched(two_regions):
    (two_regions / "metrospan.toml").write_text(
        'analysis.borrow = false\nschedule.on_failure = "(echo $METROSPAN_OUTCOME; cat) > told.txt"\n'
    )
    return two_regions


def told(folder):
    return wait_for(
        lambda: (folder / "told.txt").exists() and "run of" in (text := (folder / "told.txt").read_text()) and text, 10
    )


def last_failure(folder):
    """Its line in the history, and what the history has under its id."""
    line = metrospan("history", cwd=folder).stdout.splitlines()[-1]
    return line, metrospan("history", line.split()[0], cwd=folder).stdout


def test_a_run_that_succeeds_leaves_no_failure_and_calls_nothing(watched):
    finished = metrospan(*RUN, "--no-reports", cwd=watched)
    assert finished.returncode == 0, finished.stderr
    assert [(watched / name).exists() for name in ("told.txt", "store/failures")] == [False, False]


def test_a_fault_in_another_setting_is_told_and_recorded(watched):
    with (watched / "metrospan.toml").open("a") as settings:
        settings.write('renewal = "$(touch hacked)"')
    finished = metrospan(*RUN, cwd=watched)
    assert (finished.returncode, "renewal: should be" in finished.stderr) == (1, True)
    assert told(watched).startswith(f"failed\nA run of Metrospan in {watched} failed.")
    assert ("$(touch hacked)" in told(watched), (watched / "hacked").exists()) == (True, False)
    assert ["renewal: should be" in text for text in last_failure(watched)] == [True, True]


def test_a_run_that_refuses_its_only_file_is_told_but_leaves_the_store_untouched(watched):
    (watched / "bad.csv").write_text("a,b\n1,2\n")
    before = snapshot(watched / "store")
    assert metrospan(*RUN, "bad.csv", cwd=watched).returncode == 1
    assert ("Refused bad.csv" in told(watched), snapshot(watched / "store")) == (True, before)


def test_an_unexpected_error_is_given_in_words_and_its_trace_is_kept(watched):
    finished = metrospan(*RUN, cwd=watched, before=divide_by_zero)
    assert (finished.returncode, "Traceback" in finished.stderr) == (1, False)
    assert "ZeroDivisionError: division by zero. Readers still see whole results" in finished.stderr
    line, whole = last_failure(watched)
    assert (" failed " in line, "Traceback" in whole, "ZeroDivisionError" in told(watched)) == (True, True, True)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_signal_ends_a_run_even_where_a_library_swallows_it(watched, with_more_north, number):
    (watched / "inbox/more.csv").write_text(csv_text(MORE_NORTH))
    finished = metrospan(*RUN, cwd=watched, before=partial(signal_while_rendering, number))
    assert contents(watched) == contents(with_more_north.workspace.root)
    if number == signal.SIGKILL:
        assert (finished.returncode, " unfinished " in last_failure(watched)[0]) == (-number, True)
    else:
        assert (finished.returncode, "Traceback" in finished.stderr) == (128 + number, False)
        assert f"interrupted by {number.name}. Readers still see whole results" in finished.stderr
        assert (" interrupted " in last_failure(watched)[0], told(watched)[:11]) == (True, "interrupted")
