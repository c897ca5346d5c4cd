with of_visits as (
    select
        instrument_id,
        region,
        case when rule = 'unknown_repair' then 'repair' else 'excluded_failure' end as cause,
        age_start_days,
        age_end_days,
        row_id
    from core.visits
    where rule = 'unknown_repair' or (rule in ('history_break', 'before_change') and result = 'fail')
),

of_rows as (
    -- Readings that fail where the log says pass, or that pass while some could not be judged.
    select instrument_id, visits.region, 'unread_result' as cause, measured.row_id
    from staging.measured_visits as measured
    inner join core.visits as visits using (instrument_id, verified_on)
    where visits.result <> 'fail' and visits.kind not in ('initial', 'after_repair')
        and case when is_logged then measured.result = 'fail' else has_unjudged end

    union all

    -- A failure whose certificate comes again as a pass some days later was either corrected or repaired.
    select replaced.instrument_id, min(later.region), 'excluded_failure', replaced.row_id
    from core.verifications as replaced
    inner join core.verifications as later using (instrument_id, certificate)
    where replaced.rule = 'reissued' and replaced.result = 'fail' and later.status = 'accepted'
        and abs(later.verified_on - replaced.verified_on) <= $reissue_days
    group by replaced.instrument_id, replaced.row_id
    having bool_and(later.result = 'pass' and later.kind <> 'after_repair' and later.verified_on > replaced.verified_on)
),

of_instruments as (
    from of_visits
    union all by name
    select of_rows.*, 0 as age_start_days, latest.assigned_days as age_end_days
    from of_rows
    inner join core.assignments as latest using (instrument_id)
    where latest.is_latest_region
)

select *
from (
    select of_instruments.*, instrument_class, similar_group, model_group
    from of_instruments
    inner join core.instruments using (instrument_id)

    union all by name

    -- If only the word for a failure is unknown, the accepted rows all pass.
    select
        instrument_id, region, 'unread_result' as cause, 0 as age_start_days, assigned_days as age_end_days, row_id,
        instrument_class, similar_group, model_group
    from staging.rejected_rows
    where may_hide_failure
)
where age_end_days is not null
order by row_id, cause
