with repairs as (
    select instrument_id, region, 'repair' as cause, age_start_days, age_end_days, row_id
    from core.visits
    where rule = 'unknown_repair'
),

-- If only the word for a failure is unknown, the accepted rows all pass. These rows stop the interval from being lengthened.
received as (
    select row_id, instrument_id, region, verified_on, kind, result, rule from core.verifications
    union all
    select row_id, instrument_id, region, verified_on, kind, result, rule from staging.reading_visits
),

unread as (
    select given.instrument_id, given.region, given.verified_on, given.row_id
    from received as given
    anti join core.visits as visits
        on visits.instrument_id = given.instrument_id and visits.verified_on = given.verified_on
    where given.rule in ('extra_cells', 'month_only', 'unreadable_date', 'impossible_date', 'unknown_result', 'unknown_kind')
        and (given.result is null or given.result = 'fail' or given.kind is null or given.kind = 'after_repair')
        and (given.verified_on is null or given.verified_on <= $as_of)
    qualify row_number() over (partition by given.instrument_id, given.verified_on order by given.row_id) = 1

    union all

    -- Readings that cannot be judged, or that fail where the log says pass.
    select instrument_id, measured.region, verified_on, measured.row_id
    from staging.measured_visits as measured
    left join core.visits as visits using (instrument_id, verified_on)
    where visits.result is distinct from 'fail' and coalesce(visits.kind, measured.kind) not in ('initial', 'after_repair')
        and case when is_logged then measured.result = 'fail' else has_unjudged end
)

select * from repairs
union all by name
select
    unread.instrument_id,
    case when unread.region in (select region from core.assignments) then unread.region else latest.region end as region,
    'unread_result' as cause,
    0 as age_start_days,
    latest.assigned_days as age_end_days,
    unread.row_id
from unread
inner join core.assignments as latest using (instrument_id)
where latest.is_latest_region and latest.assigned_days is not null
order by row_id
