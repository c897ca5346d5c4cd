-- One row per instrument and day with readings, and the result that follows from them. The worst point decides.
with judged as (
    select
        instrument_id,
        verified_on,
        bool_or(stage = 'as_found') as has_as_found,
        bool_or(stage = 'as_left') as has_as_left,
        bool_and(case when stage = 'as_found' then in_tolerance end) as is_found_in_tolerance,
        bool_and(case when stage = 'as_left' then in_tolerance end) as is_left_in_tolerance
    from core.reading_sets
    group by instrument_id, verified_on
),

-- A point that has a blank, or only a reading as left, although other visits of the instrument have it as found.
gaps as (
    select instrument_id, lacking.verified_on
    from (
        select instrument_id, verified_on, point from core.reading_sets where stage = 'as_left'
        union
        select visits.instrument_id, visits.verified_on, setups.point
        from core.reading_values as readings
        inner join core.reading_visits as visits using (visit_id)
        inner join raw.reading_rows as given on (given.sheet_id << 28) + given.position = readings.reading_id
        inner join staging.scaled_setups as setups
            on setups.instrument_id = visits.instrument_id and setups.setup_id = (given.sheet_id << 28) + given.setup_row
        where readings.rule_position = (select position from core.rules where rule = 'no_value') and setups.stage = 'as_found'
    ) as lacking
    inner join core.reading_sets as found using (instrument_id)
    where found.stage = 'as_found' and found.point is not distinct from lacking.point
    group by instrument_id, lacking.verified_on, lacking.point
    having not bool_or(found.verified_on = lacking.verified_on)
),

unjudged as (
    select distinct visits.instrument_id, visits.verified_on, true as has_unjudged
    from core.reading_values as readings
    inner join core.rules as rules on rules.position = readings.rule_position
    inner join core.reading_visits as visits using (visit_id)
    inner join raw.reading_rows as given on (given.sheet_id << 28) + given.position = readings.reading_id
    inner join raw.reading_setups as setups on setups.sheet_id = given.sheet_id and setups.position = given.setup_row
    where rules.rule in ('unknown_stage', 'unreadable_value', 'no_reference', 'mixed_units', 'unreadable_limit', 'ambiguous_limit', 'inapplicable_limit')
        and setups.stage_name is distinct from 'as_left'

    union

    select instrument_id, verified_on, true from gaps
),

described as (
    select
        instrument_id,
        verified_on,
        min(row_id) as row_id,
        min(region) as region,
        min(kind) as kind,
        bool_or(is_adjusted) as is_adjusted,
        bool_or(is_logged) as is_logged,
        min(assigned_days) as assigned_days,
        max(usage_hours) as usage_hours,
        min("procedure") as "procedure",
        min(technician) as technician,
        min(laboratory) as laboratory,
        min(owner) as owner
    from staging.reading_visits
    where rule is null
    group by instrument_id, verified_on
)

select
    described.* replace (
        -- Adjusted, with nothing known of the state before: that is what a repair is to the spans.
        case when not has_as_found and kind <> 'initial' then 'after_repair' else kind end as kind,
        coalesce(is_adjusted, nullif(has_as_left, false)) as is_adjusted
    ),
    case (case when has_as_found then is_found_in_tolerance else is_left_in_tolerance end)
        when true then 'pass'
        when false then 'fail'
    end as result,
    coalesce(not is_found_in_tolerance and is_left_in_tolerance, false) as is_mended,
    coalesce(has_unjudged, false) as has_unjudged,
    -- Something was adjusted, so a logged pass may be the state as left, and the readings do not tell the state before.
    coalesce(has_as_left and (has_unjudged or has_as_found and is_found_in_tolerance is null), false) as is_adjusted_unjudged
from described
left join judged using (instrument_id, verified_on)
left join unjudged using (instrument_id, verified_on)
