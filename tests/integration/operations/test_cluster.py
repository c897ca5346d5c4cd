"""`--cluster`, with a real scheduler and two workers on loopback."""

import json
import shutil
import subprocess
import sys
import threading

import pytest
from distributed import Client

from metrospan.errors import MetrospanError
from metrospan.pipelines import cluster as clusters
from metrospan.progress import Progress
from support import csv_text, metrospan, run, snapshot
from support.operations import MORE_NORTH, SETTINGS, contents, documents, wait_for


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client, and the workers' processes by name. The tests use the workers up, in order."""
    folder = tmp_path_factory.mktemp("cluster")
    file, started = folder / "scheduler.json", {}

    def start(name, *arguments):
        loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [sys.executable, "-m", "dask", *arguments, *loopback]
        started[name] = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    try:
        start("scheduler", "scheduler", "--port", "0", "--scheduler-file", file)
        address = json.loads(wait_for(lambda: file.exists() and file.read_text().endswith("}") and file.read_text()))[
            "address"
        ]
        for name in "ab":
            start(name, "worker", address, "--name", name, "--nthreads", "2", "--no-nanny", "--local-directory", folder)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, started
    finally:
        for process in started.values():
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def local(with_more_north):
    return contents(with_more_north.workspace.root), documents(with_more_north.workspace.root)


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_the_cluster_gives_the_same_tables_and_the_same_pdfs(cluster, two_regions, local):
    client, _ = cluster
    (two_regions / "inbox/more.csv").write_text(csv_text(MORE_NORTH))
    (two_regions / "metrospan.toml").write_text("analysis.borrow = false")
    shutil.rmtree(two_regions / "store/cache")
    done = metrospan("run", "--as-of", "2026-06-30", "--cluster", client.scheduler.address, cwd=two_regions)
    assert done.returncode == 0, done.stderr
    assert (contents(two_regions), documents(two_regions)) == local
    # Two reports, and the analysis of two regions and of both together.
    assert tasks_done(client) >= 5


def test_a_worker_with_other_code_is_refused(cluster, two_regions, monkeypatch):
    before = snapshot(two_regions)
    monkeypatch.setattr(clusters, "code_fingerprint", lambda: "another")
    with pytest.raises(MetrospanError, match="A worker has other versions"):
        run(two_regions, settings=SETTINGS, cluster=cluster[0].scheduler.address)
    assert snapshot(two_regions) == before


def test_a_killed_workers_task_goes_to_the_other(cluster, two_regions, local):
    client, processes = cluster
    killed = []

    def kill_one_at_work():
        def busy():
            workers = client.scheduler_info()["workers"]
            return [workers[address]["name"] for address, tasks in client.processing().items() if tasks]

        killed.append(wait_for(busy)[0])
        processes[killed[0]].kill()

    killer = threading.Thread(target=kill_one_at_work)

    class Killing(Progress):
        def step(self, activity):
            if activity.startswith("Rendering the report on all"):
                killer.start()

    options = {"languages": ("en",), "cluster": client.scheduler.address, "progress": Killing()}
    job = run(two_regions, {"more.csv": MORE_NORTH}, SETTINGS, **options)
    killer.join()
    assert (len(killed), len(client.nthreads()), job.has_problems) == (1, 1, False)
    assert (contents(two_regions), documents(two_regions)) == local


def test_without_workers_the_run_ends_and_the_old_result_stands(cluster, two_regions, local, monkeypatch):
    client, processes = cluster
    old = contents(two_regions)

    class Killing(Progress):
        def step(self, activity):
            if activity.startswith("Reading"):
                monkeypatch.setattr(clusters, "PATIENCE_SECONDS", 1)
                for name in "ab":
                    processes[name].kill()

    with pytest.raises(MetrospanError, match="all of its workers"):
        run(two_regions, {"more.csv": MORE_NORTH}, SETTINGS, cluster=client.scheduler.address, progress=Killing())
    assert contents(two_regions) == old
    with pytest.raises(MetrospanError, match="has no workers"):
        run(two_regions, settings=SETTINGS, cluster=client.scheduler.address)
    run(two_regions, settings=SETTINGS)
    assert contents(two_regions) == local[0]
