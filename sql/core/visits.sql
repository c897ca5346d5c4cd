with placed as (
    select visits.*, instruments.default_interval_days
    from staging.sequenced_visits as visits
    inner join core.instruments as instruments using (instrument_id)
),

last_changes as (
    select instrument_id, max(verified_on) as changed_on
    from staging.sequenced_visits
    where is_change
    group by instrument_id
),

ruled as (
    select
        placed.* exclude (rule, assigned_days),
        coalesce(
            placed.assigned_days, assigned_before_days, default_interval_days, median_days, overall_median_days
        ) as assigned_days,
        coalesce(placed.assigned_days, assigned_before_days, default_interval_days) is not null as is_interval_stated,
        case
            when placed.rule = 'unknown_repair' and placed.verified_on <= last_changes.changed_on then 'after_repair'
            when placed.rule is not null then placed.rule
            when gap_days > $break_factor * coalesce(
                assigned_before_days, default_interval_days, placed.assigned_days, median_days
            ) then 'history_break'
            when placed.verified_on <= last_changes.changed_on then 'before_change'
            else 'span'
        end as rule
    from placed
    left join staging.usual_gaps using (instrument_id, region)
    left join last_changes using (instrument_id)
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
        max(case when is_renewed then verified_on end) over earlier as renewed_on,
        max(case when not is_renewed and is_adjusted is null then verified_on end) over earlier as assumed_on,
        last_value(assigned_days) over earlier as previous_assigned_days
    from renewals
    window earlier as (
        partition by instrument_id order by verified_on rows between unbounded preceding and 1 preceding
    )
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
    row_id
from aged
