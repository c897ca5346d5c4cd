with ruled as (
    select
        placed.* exclude (instrument_id, rule, assigned_days, "limit"),
        limit_change,
        coalesce(
            placed.assigned_days, assigned_before_days, default_interval_days, median_days, overall_median_days
        ) as assigned_days,
        coalesce(placed.assigned_days, assigned_before_days, default_interval_days) is not null as is_interval_stated,
        case
            when placed.rule is not null then placed.rule
            when gap_days > $break_factor * coalesce(
                assigned_before_days, default_interval_days, placed.assigned_days, median_days
            ) then 'history_break'
            -- A failure stays one under a tighter limit, and a pass under a wider.
            when limit_change <> case when result = 'fail' then 'tighter' else 'wider' end then 'before_change'
            else 'span'
        end as rule
    from staging.sequenced_visits as placed
    inner join (select instrument_number, default_interval_days from staging.instrument_numbers) using (instrument_number)
    left join staging.usual_gaps using (instrument_id, region)
    left join staging.limit_changes using (instrument_number, verified_on)
),

renewals as (
    select
        *,
        rule not in ('span', 'before_change') or result = 'fail' or coalesce(is_adjusted, $always_renews) as is_renewed
    from ruled
),

aged as (
    select
        *,
        lag(case when is_renewed then verified_on end ignore nulls) over history as renewed_on,
        lag(case when not is_renewed and is_adjusted is null then verified_on end ignore nulls) over history as assumed_on,
        lag(assigned_days) over history as previous_assigned_days
    from renewals
    window history as (partition by instrument_number order by verified_on)
)

select
    instrument_id,
    region,
    verified_on,
    previous_on,
    kind,
    result,
    is_adjusted,
    rule,
    assigned_days,
    is_interval_stated,
    previous_assigned_days,
    is_renewed,
    previous_on - renewed_on as age_start_days,
    verified_on - renewed_on as age_end_days,
    coalesce(assumed_on < renewed_on, true) as is_age_recorded,
    usage_hours,
    technician,
    laboratory,
    owner,
    row_id,
    "procedure",
    limit_change,
    result <> 'pass' and (has_pass or is_adjusted is true) as is_put_right
from aged
inner join staging.instrument_numbers using (instrument_number)
inner join staging.parties using (party_number)
