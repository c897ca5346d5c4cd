"""Running the command line as a user does, without paying for its imports each time."""

import multiprocessing
import os
import subprocess
import sys
import traceback
from multiprocessing import forkserver
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch


def forking():
    """Its processes start with Metrospan already imported."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["support.preloaded"])
    # The server does not get this process's sys.path, and passes over a module that it cannot import.
    with patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parents[1])):
        forkserver.ensure_running()
    return context


def metrospan(*arguments, cwd=None, env=None, before=None):
    """In a process of its own. With `env`, that is a new interpreter, since libraries read it as they are imported.

    `before` is a function of a support module, which that process calls first.
    """
    arguments = list(map(str, arguments))
    if env is not None:
        command = [sys.executable, "-m", "metrospan", *arguments]
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, cwd=cwd, env=env)
    with TemporaryDirectory() as scratch:
        outputs = [Path(scratch, "stdout"), Path(scratch, "stderr")]
        process = forking().Process(target=_main, args=(arguments, cwd or Path.cwd(), outputs, before))
        process.start()
        process.join()
        texts = (path.read_text(encoding="utf-8") for path in outputs)
        return subprocess.CompletedProcess(arguments, process.exitcode, *texts)


def _main(arguments, folder, outputs, before):
    from metrospan.cli.main import main

    os.chdir(folder)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = ["metrospan", *arguments]
    if before:
        before()
    try:
        main()
    except Exception:
        traceback.print_exc()
        sys.exit(1)
