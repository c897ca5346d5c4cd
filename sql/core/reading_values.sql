with batches as (
    select
        batches.visit_id,
        batches.setup_id,
        setups.* exclude (instrument_id, setup_id, rule, point, stage, unit),
        coalesce(visits.rule, setups.rule) as batch_rule,
        case
            when batch_rule in ('unknown_stage', 'mixed_units') then setup_text
            when batch_rule is not null then visits.offending_text
        end as batch_text,
        case when batch_rule is null then
            min(batches.batch_id) over (partition by visits.instrument_id, visits.verified_on, point, stage, batch_rule)
        end as set_id
    from staging.reading_batches as batches
    inner join staging.reading_visits as visits on visits.row_id = batches.visit_id
    left join staging.scaled_setups as setups
        on setups.instrument_id = visits.instrument_id and setups.setup_id = batches.setup_id
),

measured as (
    select
        (given.sheet_id << 28) + given."row" as row_id,
        batches.*,
        case
            when batch_rule is not null then null
            when uses_difference then exact_difference(reading_value * scale, coalesce(reference_value, set_reference) * base_scale)
            else error_value * scale
        end as error,
        case when limit_rule is null then nullif(fixed_limit + case
            when limit_share > 0 then limit_share * abs(coalesce(reference_value, set_reference, reading_value) * base_scale)
            else 0
        end, 0) end as usable_limit,
        case when batch_rule = 'unreadable_value' then concat_ws(' ', given.error, given.reading, given.reference) end
            as value_text
    from raw.reading_rows as given
    inner join batches
        on batches.visit_id = (given.sheet_id << 28) + given.visit_row
        and batches.setup_id = (given.sheet_id << 28) + given.setup_row
),

ruled as (
    select
        measured.* replace (case when repeated.rule is null then set_id end as set_id),
        coalesce(
            batch_rule, repeated.rule, limit_rule, case when usable_limit is null then 'inapplicable_limit' end, 'reading'
        ) as rule
    from measured
    left join staging.repeated_readings as repeated using (row_id)
)

select
    row_id,
    visit_id,
    set_id,
    error,
    usable_limit as "limit",
    rules.position as rule_position,
    case
        when batch_rule is not null then coalesce(value_text, batch_text)
        when set_id is not null and usable_limit is null and rule <> 'no_limit' then limit_text
    end as offending_text
from ruled
inner join core.rules as rules using (rule)
