with described as (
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

-- From here on a rule is given by its number, because each step runs for every reading.
batches as (
    select
        described.* exclude (batch_rule, limit_rule, setup_text),
        batch_rules.position as batch_position,
        limit_rules.position as limit_position,
        batch_rule = 'unreadable_value' as is_unread
    from described
    left join core.rules as batch_rules on batch_rules.rule = described.batch_rule
    left join core.rules as limit_rules on limit_rules.rule = described.limit_rule
),

measured as (
    select
        (given.sheet_id << 28) + given."row" as row_id,
        (given.sheet_id << 28) + given.position as reading_id,
        batches.*,
        case
            when batch_position is not null then null
            when uses_difference then exact_difference(reading_value * scale, coalesce(reference_value, set_reference) * base_scale)
            else error_value * scale
        end as error,
        abs(coalesce(reference_value, set_reference, reading_value) * base_scale) as base,
        case when limit_position is null then
            nullif(fixed_limit + case when limit_share > 0 then limit_share * base else 0 end, 0)
        end as usable_limit,
        case when is_unread then concat_ws(' ', given.error, given.reading, given.reference) end as value_text
    from raw.reading_rows as given
    inner join batches
        on batches.visit_id = (given.sheet_id << 28) + given.visit_row
        and batches.setup_id = (given.sheet_id << 28) + given.setup_row
),

repeated as (
    select reading_id, position from staging.repeated_readings inner join core.rules using (rule)
)

select
    row_id,
    visit_id,
    case when repeated.position is null then set_id end as set_id,
    error,
    usable_limit as "limit",
    coalesce(batch_position, repeated.position, limit_position, case
        when usable_limit is null then (select position from core.rules where rule = 'inapplicable_limit')
        else (select position from core.rules where rule = 'reading')
    end) as rule_position,
    case
        when batch_position is not null then coalesce(value_text, batch_text)
        when repeated.position is null and usable_limit is null then limit_text
    end as offending_text,
    case when lower_factor = -1 then -usable_limit else exact_difference(lower_factor * usable_limit, 0) end as lower_limit,
    case when upper_factor = 1 then usable_limit else exact_difference(upper_factor * usable_limit, 0) end as upper_limit,
    case when uncertainty_share is null then fixed_uncertainty else uncertainty_share * base end as uncertainty,
    coverage_factor,
    reading_id
from measured
left join repeated using (reading_id)
