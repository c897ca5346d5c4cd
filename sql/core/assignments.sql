with latest as (
    select
        instrument_id,
        region,
        max(verified_on) as last_verified_on,
        arg_max(assigned_days, verified_on) as assigned_days
    from core.visits
    group by instrument_id, region
)

select
    instrument_id,
    region,
    last_verified_on,
    assigned_days,
    last_verified_on = max(last_verified_on) over (partition by instrument_id) as is_latest_region
from latest
order by instrument_id, region
