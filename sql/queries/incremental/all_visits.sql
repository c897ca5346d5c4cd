-- What staging.usual_gaps needs of every visit: as just sequenced within the scope, and as it was outside it.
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
anti join staging.scope using (instrument_id)
