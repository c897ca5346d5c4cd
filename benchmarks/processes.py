"""Timing a Python process."""

import os
import subprocess
import sys
import tempfile
import time


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as messages:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            messages.seek(0)
            sys.exit(f"{messages.read()[-2000:]}\nFailed: {command}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024
