with latest as (
    select instrument_id, region, run_id, as_of
    from results.margins
    where instrument_id = $instrument_id
    order by verified_on desc, as_of desc
    limit 1
)

select
    instruments.*,
    latest.* exclude (instrument_id),
    due.recommended_days,
    due.due_on,
    runs.settings,
    (select list(serial_group) from core.instruments as others where lower(others.serial_group) = lower(instruments.serial_group))
        as twins
from latest
inner join core.instruments as instruments using (instrument_id)
inner join history.runs as runs using (run_id)
left join results.due as due using (instrument_id)
