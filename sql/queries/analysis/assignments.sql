with failures as (
    select instrument_id, region, verified_on, kind, is_put_right from core.visits where result <> 'pass'
),

-- Some logs record a failure's repair or retest. In others, a failed instrument just turns up again when it is due.
habits as (
    select
        failures.region,
        count(*) filter (not failures.is_put_right and later.rule in ('span', 'history_break', 'before_change'))
            > count(*) filter (failures.is_put_right or later.rule in ('after_repair', 'retest', 'initial'))
            as omits_returns
    from failures
    left join core.visits as later
        on later.instrument_id = failures.instrument_id and later.previous_on = failures.verified_on
    group by failures.region
),

latest_owners as (
    select instrument_id, region, arg_max(owner, verified_on) as owner from core.visits where owner is not null group by all
),

first_visits as (
    select instrument_id, min(verified_on) as first_on from core.visits group by all
)

select
    assignments.region, instrument_class, similar_group, model_group, serial_group, assignments.instrument_id, serial,
    last_verified_on, last_result, age_days, assigned_days, tried_shorter_days, tried_longer_days, is_latest_region,
    default_interval_days, max_days, reliability_target, starting_method, starting_days, starting_target, starting_basis,
    verification_cost, out_of_tolerance_cost_per_day, decide_by, decide_at, manufacturer, latest_owners.owner,
    year(coalesce(installed_on, first_on)) as installation_year,
    coalesce(service_status, case
        when not failures.is_put_right and (failures.kind <> 'periodic' or not (omits_returns or $always_renews))
            then 'failed'
    end) as service_status
from core.assignments as assignments
inner join core.instruments using (instrument_id)
left join latest_owners using (instrument_id, region)
left join first_visits using (instrument_id)
left join failures
    on failures.instrument_id = assignments.instrument_id and failures.verified_on = last_verified_on and is_latest_region
left join habits on habits.region = assignments.region
order by assignments.instrument_id, assignments.region
