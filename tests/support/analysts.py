"""An analyst's DuckDB client, in a process of its own."""

import ast
import os
import subprocess
import sys
from contextlib import contextmanager

from support import ROOT

OLD_CLIENT = ROOT / "build/old-client"

_CLIENT = """
import ast, sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for line in sys.stdin:
    try:
        answer = connection.execute(ast.literal_eval(line)).fetchall()
    except duckdb.Error as error:
        answer = str(error)
    print(ascii(answer), flush=True)
connection.close()
"""


class Analyst:
    def __init__(self, process):
        self.process = process

    def printed(self, sql):
        """The rows or the error, as `ascii` writes them."""
        print(ascii(sql), file=self.process.stdin, flush=True)
        return self.process.stdout.readline().rstrip()

    def ask(self, sql):
        return ast.literal_eval(self.printed(sql))


@contextmanager
def analyst(folder, *, read_only=True, is_old=False):
    """A client that is to write first makes the file writable, which only root could do without."""
    database = folder / "metrospan.duckdb"
    if not read_only:
        database.chmod(0o644)
    command = [sys.executable, "-c", _CLIENT, database, str(read_only)]
    environment = {**os.environ, "PYTHONPATH": str(OLD_CLIENT)} if is_old else None
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
    ) as process:
        client = Analyst(process)
        assert client.ask("select 1") == [(1,)]
        yield client
