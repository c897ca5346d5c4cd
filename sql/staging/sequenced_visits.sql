-- Each visit beside the ones before it, with the rule that stops it from closing a span, if there is one.
with visits as (
    select
        days.* replace (coalesce(days.is_adjusted, measured.is_adjusted) as is_adjusted),
        measured.is_limit_changed
    from staging.visit_days as days
    left join staging.measured_visits as measured using (instrument_id, verified_on)
),

sequenced as (
    select
        *,
        lag(verified_on) over history as previous_on,
        lag(result) over history as previous_result,
        max(case when result = 'fail' then verified_on end) over earlier as last_failed_on,
        last_value(assigned_days ignore nulls) over earlier as assigned_before_days,
        "limit" <> last_value("limit" ignore nulls) over earlier
            or "procedure" <> last_value("procedure" ignore nulls) over earlier
            or is_limit_changed as is_change
    from visits
    window
        history as (partition by instrument_id order by verified_on),
        earlier as (partition by instrument_id order by verified_on rows between unbounded preceding and 1 preceding)
)

select
    * exclude (previous_result, last_failed_on, is_limit_changed, "limit", "procedure"),
    verified_on - previous_on as gap_days,
    case
        when kind = 'initial' then 'initial'
        when kind = 'after_repair' and previous_result = 'pass' then 'unknown_repair'
        when kind = 'after_repair' then 'after_repair'
        when previous_on is null then 'first_record'
        when verified_on - last_failed_on <= $retest_days then 'retest'
        when result = 'functional' then 'functional'
    end as rule
from sequenced
