"""The job as Dagster starts it: whole, for one region, and for a selection of assets."""

import logging
import threading

import dagster as dg
import pytest

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.pipelines.automation import build_definitions, report_run, sense
from metrospan.pipelines.inbox import InboxWatch
from metrospan.store.failures import failed_runs
from metrospan.workspace import Workspace
from support import AS_OF, csv_text, metrospan, run, select
from support.operations import AFTER, BEFORE, MORE_NORTH, SETTINGS, SPANS, contents, documents


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as made:
        yield made


@pytest.fixture
def definitions(two_regions):
    (two_regions / "metrospan.toml").write_text("analysis.borrow = false\nschedule.settle_seconds = 1")
    return build_definitions({"METROSPAN_WORKSPACE": str(two_regions)})


@pytest.fixture
def served(definitions, instance):
    """Runs the job in this process. `assets` selects some of it, and is then given no configuration."""
    job = definitions.resolve_job_def("metrospan_run")
    instance.add_dynamic_partitions("regions", ["North", "South"])

    def execute(request=None, assets=(), **options):
        asked = request.run_config["resources"]["options"]["config"] if request else {}
        config = {} if assets else {"resources": {"options": {"config": asked | {"as_of": str(AS_OF)}}}}
        selection = [dg.AssetKey(name.split(".")) for name in assets] or None
        return job.execute_in_process(config, instance, raise_on_error=False, asset_selection=selection, **options)

    return execute


@pytest.fixture
def sensed(definitions, instance):
    """What the sensor asks for."""
    return lambda: sense(dg.build_sensor_context(instance=instance), definitions.resources["workspace"])


def steps_of(result):
    assert result.success, [event.event_specific_data.error for event in result.get_step_failure_events()]
    return [event.step_key for event in result.get_step_success_events()]


def cause_of(result):
    (failure,) = result.get_step_failure_events()
    return failure.event_specific_data.error.message


def test_a_partition_runs_one_region_and_the_files_still_wait_for_the_others(two_regions, served, sensed):
    (two_regions / "inbox/more.csv").write_text(csv_text(MORE_NORTH))
    issued = documents(two_regions)
    assert served(partition_key="North").success
    assert select(two_regions, SPANS) == [AFTER[0], *BEFORE[1:]]
    assert documents(two_regions).keys() - issued.keys() == {f"{AS_OF}/North/intervals.r2.en.pdf"}
    assert served(sensed()).success
    assert select(two_regions, SPANS) == AFTER
    assert isinstance(sensed(), dg.SkipReason)


def test_the_regions_of_runs_on_the_command_line_become_partitions(sensed, instance):
    sensed()
    assert instance.get_dynamic_partitions("regions") == ["North", "South"]


def test_the_sensor_makes_up_for_a_failed_schedule_and_follows_a_withdrawal(two_regions, served, sensed):
    assert served().success
    settings = two_regions / "metrospan.toml"
    settings.write_text((sound := settings.read_text()) + "\nreliability = ")
    assert not served(tags={"dagster/schedule_name": "monthly_reports"}).success
    assert "metrospan.toml: not valid TOML" in sensed().skip_message
    settings.write_text(sound)
    assert sensed().run_config["resources"]["options"]["config"]["only_changed"] is False
    assert served().success
    assert isinstance(sensed(), dg.SkipReason)

    assert metrospan("withdraw", "south.csv", cwd=two_regions).returncode == 0
    assert served(sensed()).success
    assert select(two_regions, SPANS) == [BEFORE[0], (None, 30, 2)]
    assert isinstance(sensed(), dg.SkipReason)


def test_one_regions_report_and_one_table_are_each_materialised_alone(two_regions, served, instance):
    (two_regions / "inbox/more.csv").write_text(csv_text(MORE_NORTH))
    before, issued = contents(two_regions), documents(two_regions)
    for path in two_regions.glob("reports/*/*/intervals.en.pdf"):
        path.unlink()
    assert steps_of(served(assets=["interval_reports"], partition_key="North")) == ["interval_reports"]
    assert documents(two_regions) == {name: content for name, content in issued.items() if "South" not in name}

    result = served(assets=["core.spans"])
    (table,) = result.get_asset_materialization_events()
    assert (table.asset_key.path, table.materialization.metadata["dagster/row_count"].value) == (["core", "spans"], 60)
    assert steps_of(served(assets=["results.recommendations"])) == ["interval_results"]
    assert steps_of(served(assets=["published_database"])) == ["published_database"]
    # Nothing read the new file, and no run was started besides these four.
    assert (contents(two_regions), instance.get_runs_count()) == (before, 4)


def test_a_selection_never_analyses_or_publishes_tables_that_are_out_of_step(two_regions, served, sensed):
    (two_regions / "inbox/more.csv").write_text(csv_text(MORE_NORTH))
    before = contents(two_regions)
    assert steps_of(served(assets=["raw.log_rows"])) == ["raw_tables"]
    assert "core tables were not cleaned from the present files" in cause_of(served(assets=["results.due"]))
    assert "nothing was published" in cause_of(served(assets=["published_database"]))
    assert contents(two_regions) == before
    assert isinstance(sensed(), dg.RunRequest)


def test_a_refused_file_fails_the_run_once_the_rest_is_done(two_regions, served, definitions, instance):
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
    assert ("interval_reports", "South") in sizes

    watch = InboxWatch(Workspace(two_regions), Settings.model_validate({"schedule": {"settle_seconds": 1}}))
    assert watch.look().waiting == []
    mapped = watch.settings.model_copy(update={"columns": {"serial": ["a"]}})
    assert [path.name for path in InboxWatch(watch.workspace, mapped).look().waiting] == ["bad.csv"]

    (two_regions / "metrospan.toml").write_text('schedule.on_failure = "cat > told.txt"')
    report_run(instance, outcome.dagster_run, definitions.resources["workspace"], logging.getLogger())
    (recorded,) = failed_runs(watch.workspace)
    assert recorded.cause.startswith(f"Refused {two_regions / 'inbox/bad.csv'}: ")
    assert recorded.cause in (two_regions / "told.txt").read_text()


def test_it_waits_for_its_turn_where_the_command_line_does_not(two_regions, served):
    done = []
    waiting = threading.Thread(target=lambda: done.append(served(assets=["published_database"]).success))
    with Workspace(two_regions).claimed():
        with pytest.raises(MetrospanError, match="Another run"):
            run(two_regions, settings=SETTINGS)
        waiting.start()
        waiting.join(1.5)
        assert waiting.is_alive()
    waiting.join()
    assert done == [True]
