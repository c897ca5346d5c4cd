"""The definitions, the sensor and the service, without running anything."""

import os
import socket
from datetime import date

import dagster as dg
import pytest

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.pipelines.assets.partitions import partition_key, region_of
from metrospan.pipelines.automation import build_definitions, next_step
from metrospan.pipelines.inbox import DONE_TAG, EVERY_REPORT, InboxWatch
from metrospan.pipelines.resources import today
from metrospan.pipelines.server import prune_runs, serve
from metrospan.store.catalog import tables
from metrospan.workspace import Workspace


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as made:
        yield made


@pytest.mark.parametrize("has_workspace", [True, False])
def test_the_definitions_load_and_every_table_is_an_asset(tmp_path, has_workspace):
    definitions = build_definitions({"METROSPAN_WORKSPACE": str(tmp_path)} if has_workspace else {})
    dg.Definitions.validate_loadable(definitions)
    names = {".".join(spec.key.path) for spec in definitions.resolve_all_asset_specs()}
    assert set(tables()) - names == {"meta.format", "history.withdrawals"}
    assert (len(definitions.schedules), len(definitions.sensors)) == ((1, 3) if has_workspace else (0, 0))


def test_old_runs_are_pruned_but_not_one_that_is_under_way_or_that_the_sensor_needs(tmp_path):
    @dg.job
    def idle():
        pass

    statuses = [
        dg.DagsterRunStatus[name] for name in ("SUCCESS", "SUCCESS", "STARTED", "FAILURE", "SUCCESS", "FAILURE")
    ]
    with dg.DagsterInstance.local_temp(str(tmp_path), overrides={"telemetry": {"enabled": False}}) as instance:
        ids = [
            instance.create_run_for_job(idle, status=status, tags={DONE_TAG: EVERY_REPORT} if at < 2 else {}).run_id
            for at, status in enumerate(statuses)
        ]
        (logs := tmp_path / "storage" / ids[0]).mkdir(parents=True)
        prune_runs(instance, 2)
        assert sorted(ids.index(run.run_id) for run in instance.get_runs()) == [1, 2, 4, 5]
    assert not logs.exists()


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
    watch.mark({str(path): state for path, state in watch.look().settled.items()}, refused=set())
    assert not starts_a_run(10**6)


def test_faults_in_the_schedule_or_the_port_show_at_the_start(tmp_path):
    workspace = Workspace(tmp_path)
    for line, message in (
        ('cron = "monthly"', "schedule.cron: 'monthly'"),
        ('time_zone = "Beijing"', "not a time zone"),
    ):
        workspace.settings_file.write_text(f"[schedule]\n{line}")
        with pytest.raises(MetrospanError, match=message):
            serve(workspace, 1, print)
    workspace.settings_file.unlink()
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(MetrospanError, match="another with --port"):
        serve(workspace, taken.getsockname()[1], print)


def test_a_served_run_is_as_of_the_day_in_its_time_zone():
    days = [today(Settings.model_validate({"schedule": {"time_zone": f"Etc/GMT{hours}"}})) for hours in ("+12", "-14")]
    assert days[0] < days[1]
    assert days[0] <= date.today() <= days[1]


@pytest.mark.parametrize("region", ["a,b", "a|b", "[a...b]", "100%2C", "华北"])
def test_any_region_is_a_partition(region):
    dg.StaticPartitionsDefinition([key := partition_key(region)])
    assert (region_of(key), set(key) & set(",|[]")) == (region, set())
