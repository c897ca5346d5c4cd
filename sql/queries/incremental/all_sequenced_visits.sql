-- What staging.usual_gaps needs of every visit: new rows for the selected instruments, and stored ones for the others.
select instrument_id, region, gap_days, rule, assigned_days, assigned_before_days
from staging.sequenced_visits

union all

select
    instrument_id,
    region,
    verified_on - previous_on,
    case when rule not in ('span', 'history_break', 'before_change') then rule end,
    case when is_interval_stated then assigned_days end,
    null
from core.visits
anti join staging.selected_instruments using (instrument_id)
