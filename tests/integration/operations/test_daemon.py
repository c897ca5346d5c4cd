"""`metrospan serve`, with Dagster's real daemon."""

import json
import socket
import subprocess
import sys
from urllib.request import ProxyHandler, Request, build_opener

import psutil

from metrospan.pipelines.assets.partitions import region_of
from support import csv_text, metrospan, two_visit_rows
from support.operations import NORTH, documents, wait_for

SELECTOR = 'repositoryLocationName: "metrospan", repositoryName: "__repository__"'


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def test_the_daemon_runs_the_schedule_and_the_sensor(tmp_path):
    (tmp_path / "metrospan.toml").write_text(
        '[schedule]\ncron = "* * * * *"\ntime_zone = "Asia/Shanghai"\nsettle_seconds = 2\nlanguages = "zh"\n'
    )
    (tmp_path / "log.csv").write_text(csv_text(NORTH))
    assert metrospan("run", "log.csv", "--no-reports", cwd=tmp_path).returncode == 0
    port, log = free_port(), tmp_path / "serve.log"

    def ask(query):
        body, kind = json.dumps({"query": query}).encode(), {"Content-Type": "application/json"}
        with build_opener(ProxyHandler({})).open(Request(f"http://127.0.0.1:{port}/graphql", body, kind)) as answer:
            return next(iter(json.load(answer)["data"].values()))

    def runs():
        assert service.poll() is None, log.read_text()
        found = ask("{ runsOrError { ... on Runs { results { status tags { key value } } } } }")["results"]
        return [(run["status"], {tag["key"]: tag["value"] for tag in run["tags"]}) for run in found]

    def ended():
        found = runs()
        return all(status in ("SUCCESS", "FAILURE") for status, _ in found) and found

    with log.open("wb") as output:
        command = [sys.executable, "-m", "metrospan", "serve", "--port", str(port)]
        service = subprocess.Popen(command, cwd=tmp_path, stdout=output, stderr=output)
    try:
        wait_for(lambda: service.poll() is not None or "Ctrl+C" in log.read_text())
        wait_for(runs, pause=1)
        named = f'{{ {SELECTOR}, scheduleName: "monthly_reports" }}'
        fields = "... on Schedule { executionTimezone scheduleState { id } }"
        schedule = ask(f"{{ scheduleOrError(scheduleSelector: {named}) {{ {fields} }} }}")
        assert schedule["executionTimezone"] == "Asia/Shanghai"
        ask(f'mutation {{ stopRunningSchedule(id: "{schedule["scheduleState"]["id"]}") {{ __typename }} }}')
        scheduled = wait_for(ended, pause=1)
        assert {(status, tags["dagster/schedule_name"]) for status, tags in scheduled} == {
            ("SUCCESS", "monthly_reports")
        }
        assert {name.split("/", 1)[1] for name in documents(tmp_path)} == {
            "all-regions.zh.pdf",
            "North/intervals.zh.pdf",
        }

        (tmp_path / "inbox/east.csv").write_text(csv_text(two_visit_rows(9, 1, "e", model="E", region="East, upper")))
        wait_for(lambda: len(runs()) > len(scheduled), pause=1)
        status, tags = wait_for(ended, pause=1)[0]
        assert (status, tags["dagster/sensor_name"]) == ("SUCCESS", "new_inbox_files")
        assert len(list(tmp_path.glob("reports/*/East*/intervals.zh.pdf"))) == 1
        reports = ask(
            '{ assetNodeOrError(assetKey: {path: ["interval_reports"]}) { ... on AssetNode { partitionKeys } } }'
        )
        assert sorted(map(region_of, reports["partitionKeys"])) == ["East, upper", "North"]

        parts = psutil.Process(service.pid).children(recursive=True)
        listening = {link.laddr for part in parts if part.is_running() for link in open_ports(part)}
        assert listening == {("127.0.0.1", port)}
        assert "being served already" in metrospan("serve", "--port", free_port(), cwd=tmp_path).stderr
    finally:
        service.terminate()
        service.wait()
    assert service.returncode == 0
    assert " - DEBUG - " not in log.read_text()
    wait_for(lambda: not any(part.is_running() and part.status() != psutil.STATUS_ZOMBIE for part in parts), 30)


def open_ports(process):
    try:
        return [link for link in process.net_connections() if link.status == psutil.CONN_LISTEN]
    except psutil.NoSuchProcess:
        return []
