-- The state in which each instrument was last left at each test point, and the drift that was last found there.
select
    instrument_id,
    coalesce(point, 'error') as parameter,
    verified_on,
    bias,
    "limit",
    lower_limit,
    upper_limit,
    centre,
    unit as measured_in,
    arg_max(change / elapsed_days, verified_on) filter (stage = 'as_found' and elapsed_days > 0)
        over (partition by instrument_id, point) as drift_per_day,
    -- Adjusted or repaired since it was measured, so the value no longer holds.
    exists (
        from core.visits as visits
        where visits.instrument_id = margins.instrument_id
            and (visits.is_adjusted or visits.kind = 'after_repair')
            and (visits.verified_on > margins.verified_on
                or (visits.verified_on = margins.verified_on and margins.stage = 'as_found'))
    ) as is_outdated
from results.margins as margins
where instrument_id in (select unnest($instruments))
qualify row_number() over (partition by instrument_id, point order by verified_on desc, stage desc) = 1
order by parameter, instrument_id
