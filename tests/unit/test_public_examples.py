"""Each public function's docstring describes its arguments, cites its source, and has an example that runs."""

import doctest
import inspect
import re

import pytest

from metrospan import intervals, life, margins

FUNCTIONS = {
    f"{package.__name__.removeprefix('metrospan.')}.{name}": function
    for package in (intervals, margins, life)
    for name in package.__all__
    if inspect.isroutine(function := getattr(package, name))
}
CLAUSE = re.compile(r"\((JJF 1139(-2005| draft)|JJG 1024-91|Efremov), \d")


def example_faults(name, docstring):
    """The example starts with no names defined, so that a reader can paste it as it is."""
    test = doctest.DocTestParser().get_doctest(docstring, {}, name, None, 0)
    if not any(f"{name}(" in step.source for step in test.examples) or not any(step.want for step in test.examples):
        return [f"{name} needs an example that calls it and shows a result."]
    faults = []
    doctest.DocTestRunner(verbose=False).run(test, out=faults.append)
    return faults


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_gives_what_it_shows(name):
    assert example_faults(name, inspect.getdoc(FUNCTIONS[name]) or "") == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_argument_is_described_and_a_clause_is_cited(name):
    docstring = inspect.getdoc(FUNCTIONS[name]) or ""
    arguments = docstring.partition("\nArgs:\n")[2].partition("\n\n")[0]
    assert re.findall(r"^    (\w+): ", arguments, re.MULTILINE) == list(inspect.signature(FUNCTIONS[name]).parameters)
    assert CLAUSE.search(docstring)


@pytest.mark.parametrize(
    ("docstring", "fault"),
    [
        ("No example.", "needs an example"),
        (">>> 1 + 1\n2", "needs an example"),
        (">>> import math\n>>> root = math.sqrt(4)", "needs an example"),
        (">>> import math\n>>> math.sqrt(4)\n3.0", "Expected:\n    3.0"),
        (">>> math.sqrt(4)\n2.0", "NameError"),
    ],
    ids=["none", "another function", "no result", "wrong result", "no import"],
)
def test_a_missing_or_wrong_example_is_found(docstring, fault):
    assert fault in "".join(example_faults("math.sqrt", docstring))
