"""`metrospan serve`: the real daemon once, and its parts in this process."""

import json
import os
import socket
import subprocess
import sys
from datetime import date
from urllib.request import ProxyHandler, Request, build_opener

import dagster as dg
import psutil
import pytest

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.pipelines.inbox import InboxWatch
from metrospan.pipelines.regions import partition_key, region_of
from metrospan.pipelines.sensing import next_step, sense
from metrospan.pipelines.served import definitions_for
from metrospan.pipelines.service import Service, today
from metrospan.pipelines.serving import serve
from metrospan.workspace import Workspace
from support import AS_OF, csv_text, metrospan, select, two_visit_rows
from support.operations import AFTER, BEFORE, MORE_NORTH, NORTH, SPANS, documents, wait_for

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
        wait_for(runs)
        named = f'{{ {SELECTOR}, scheduleName: "monthly_reports" }}'
        fields = "... on Schedule { executionTimezone scheduleState { id } }"
        schedule = ask(f"{{ scheduleOrError(scheduleSelector: {named}) {{ {fields} }} }}")
        assert schedule["executionTimezone"] == "Asia/Shanghai"
        ask(f'mutation {{ stopRunningSchedule(id: "{schedule["scheduleState"]["id"]}") {{ __typename }} }}')
        scheduled = wait_for(ended)
        assert {(status, tags["dagster/schedule_name"]) for status, tags in scheduled} == {
            ("SUCCESS", "monthly_reports")
        }
        assert {name.split("/", 1)[1] for name in documents(tmp_path)} == {
            "all-regions.zh.pdf",
            "North/intervals.zh.pdf",
        }

        (tmp_path / "inbox/east.csv").write_text(csv_text(two_visit_rows(9, 1, "e", model="E", region="East, upper")))
        wait_for(lambda: len(runs()) > len(scheduled))
        status, tags = wait_for(ended)[0]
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


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as made:
        yield made


@pytest.fixture
def served(two_regions, monkeypatch, instance):
    """Runs the served job in this process."""
    (two_regions / "metrospan.toml").write_text("analysis.borrow = false\nschedule.settle_seconds = 1")
    service = Service(Workspace(two_regions))
    for name, value in service.environment().items():
        monkeypatch.setenv(name, value)
    job = definitions_for(service).resolve_job_def("metrospan_run")
    config = {"resources": {"job": {"config": {"as_of": str(AS_OF)}}}}
    instance.add_dynamic_partitions("regions", ["North", "South"])
    return lambda **options: job.execute_in_process(config, instance, raise_on_error=False, **options)


@pytest.fixture
def sensed(two_regions, instance):
    """What the sensor asks for."""
    return lambda: sense(dg.build_sensor_context(instance=instance), Service(Workspace(two_regions)))


def test_files_still_wait_after_a_run_of_one_region(two_regions, served, sensed):
    (two_regions / "inbox/more.csv").write_text(csv_text(MORE_NORTH))
    assert served(partition_key="South").success
    assert served(tags=sensed().tags).success
    assert select(two_regions, SPANS) == AFTER
    assert isinstance(sensed(), dg.SkipReason)


def test_the_sensor_makes_up_for_a_failed_schedule_and_follows_a_withdrawal(two_regions, served, sensed):
    assert served().success
    settings = two_regions / "metrospan.toml"
    settings.write_text((sound := settings.read_text()) + "\nreliability = ")
    assert not served(tags={"dagster/schedule_name": "monthly_reports"}).success
    assert "metrospan.toml: not valid TOML" in sensed().skip_message
    settings.write_text(sound)
    assert sensed().tags == {}
    assert served().success
    assert isinstance(sensed(), dg.SkipReason)

    assert metrospan("withdraw", "south.csv", cwd=two_regions).returncode == 0
    assert served(tags=sensed().tags).success
    assert select(two_regions, SPANS) == [BEFORE[0], (None, 30, 2)]
    assert isinstance(sensed(), dg.SkipReason)


def test_one_partition_of_the_reports_brings_all_that_it_rests_on(two_regions, served):
    (two_regions / "inbox/more.csv").write_text(csv_text(MORE_NORTH))
    issued = documents(two_regions)
    assert served(partition_key="North", asset_selection=[dg.AssetKey("interval_reports")]).success
    assert select(two_regions, SPANS) == [AFTER[0], *BEFORE[1:]]
    assert documents(two_regions).keys() - issued.keys() == {f"{AS_OF}/North/intervals.r2.en.pdf"}


def test_a_refused_file_fails_the_served_run_once_the_rest_is_done(two_regions, served):
    (two_regions / "inbox/bad.csv").write_text("a,b\n1,2\n")
    (two_regions / "inbox/more.csv").write_text(csv_text(MORE_NORTH))
    outcome = served()
    (failure,) = outcome.get_step_failure_events()
    assert (failure.step_key, "bad.csv" in failure.event_specific_data.error.message) == ("run_outcome", True)
    assert select(two_regions, SPANS) == AFTER
    sizes = {
        (event.asset_key.to_user_string(), event.partition): event.materialization.metadata.get("dagster/row_count")
        for event in outcome.get_asset_materialization_events()
    }
    assert sizes["raw/log_rows", None].value == sizes["core/verifications", None].value == 60 + 61 + 20
    assert ("results/recommendations", "South") in sizes

    watch = InboxWatch(Workspace(two_regions), Settings.model_validate({"schedule": {"settle_seconds": 1}}))
    assert watch.look().waiting == []
    mapped = watch.settings.model_copy(update={"columns": {"serial": ["a"]}})
    assert [path.name for path in InboxWatch(watch.workspace, mapped).look().waiting] == ["bad.csv"]


def test_the_sensor_waits_for_a_file_to_stop_growing_and_for_longer_after_each_failure(tmp_path, instance):
    now, file = [0], tmp_path / "inbox/log.csv"
    watch = InboxWatch(Workspace(tmp_path), Settings(), lambda: now[0])
    file.parent.mkdir()
    (tmp_path / "inbox/other.csv.part").write_text("serial")
    context = dg.build_sensor_context(instance=instance)

    def starts_a_run(second):
        now[0] = second
        return isinstance(next_step(context, watch), dg.RunRequest)

    for second in (0, 59, 500):
        file.write_text("serial" * (second + 1))
        # A copy may carry the time of its source.
        os.utime(file, (0, 0))
        assert not starts_a_run(second)
    assert [second for second in range(510, 1500, 10) if starts_a_run(second)] == [560, 620, 740, 980, 1460]
    watch.mark(watch.look(), refused=set())
    assert not starts_a_run(10**6)


def test_faults_in_the_schedule_or_the_port_show_at_the_start(tmp_path):
    service = Service(Workspace(tmp_path))
    for line, message in (
        ('cron = "monthly"', "schedule.cron: 'monthly'"),
        ('time_zone = "Beijing"', "not a time zone"),
    ):
        service.workspace.settings_file.write_text(f"[schedule]\n{line}")
        with pytest.raises(MetrospanError, match=message):
            serve(service, 1, print)
    service.workspace.settings_file.unlink()
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(MetrospanError, match="another with --port"):
        serve(service, taken.getsockname()[1], print)


def test_a_served_run_is_as_of_the_day_in_its_time_zone():
    days = [today(Settings.model_validate({"schedule": {"time_zone": f"Etc/GMT{hours}"}})) for hours in ("+12", "-14")]
    assert days[0] < days[1]
    assert days[0] <= date.today() <= days[1]


@pytest.mark.parametrize("region", ["a,b", "a|b", "[a...b]", "100%2C", "华北"])
def test_any_region_is_a_partition(region):
    dg.StaticPartitionsDefinition([key := partition_key(region)])
    assert (region_of(key), set(key) & set(",|[]")) == (region, set())
