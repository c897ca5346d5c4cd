-- Each set of readings, with what is known of its visit, and of the adjustments before it.
with measured as (
    select instrument_id, verified_on, bool_or(stage = 'as_left') as has_as_left
    from core.reading_sets
    where $instrument_id::varchar is null or instrument_id = $instrument_id
    group by instrument_id, verified_on
),

events as (
    select
        instrument_id,
        verified_on,
        visits.assigned_days,
        coalesce(visits.is_adjusted or has_as_left, false) as is_adjusted,
        coalesce(visits.result <> 'pass', false) as is_failed,
        visits.is_renewed or has_as_left as is_renewed,
        coalesce(visits.kind in ('initial', 'after_repair'), false) as is_fresh,
        has_as_left is not true and (is_fresh or coalesce(visits.is_adjusted, $always_renews)) as is_reset,
        -- A failure is usually put right, and an adjustment at one point may move the others.
        has_as_left or visits.result <> 'pass' and visits.is_adjusted is not false as may_be_reset
    from measured
    full join (from core.visits where instrument_id in (select instrument_id from measured)) as visits
        using (instrument_id, verified_on)
),

visits as (
    select
        * exclude (is_reset, may_be_reset, is_renewed),
        is_adjusted or is_failed or $always_renews as is_put_right,
        -- An instrument that fails and comes back has been adjusted or repaired.
        coalesce(bool_or(is_renewed) over later or is_failed and count(*) over later > 0, false) as is_renewed_since,
        max(case when is_reset then verified_on end) over earlier as reset_on,
        max(case when may_be_reset then verified_on end) over earlier as maybe_reset_on
    from events
    window
        earlier as (partition by instrument_id order by verified_on rows between unbounded preceding and 1 preceding),
        later as (partition by instrument_id order by verified_on desc rows between unbounded preceding and 1 preceding)
)

select
    sets.* exclude (set_id),
    visits.* exclude (instrument_id, verified_on) replace (
        coalesce(visits.assigned_days, instruments.default_interval_days) as assigned_days
    ),
    instruments.serial,
    instruments.max_days,
    instruments.instrument_class,
    instruments.similar_group,
    instruments.model_group,
    instruments.serial_group
from core.reading_sets as sets
inner join visits using (instrument_id, verified_on)
inner join core.instruments as instruments using (instrument_id)
order by instrument_id, point, verified_on, stage
