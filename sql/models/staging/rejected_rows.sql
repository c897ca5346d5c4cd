-- Each rejected row or visit that no usable one stands for, with the groups that have lost it.
with received as (
    select row_id, file_id, instrument_id, model, instrument_class, region, verified_on, kind, result, rule
    from core.verifications
    where status = 'rejected'
    union all
    select row_id, file_id, instrument_id, model, instrument_class, region, verified_on, kind, result, rule
    from staging.reading_visits
    where rule in (select rule from core.rules where status = 'rejected')
        -- A row that is both a log's and a reading counts once.
        and row_id >> 28 in (select sheet_id from raw.sheets where kind = 'readings')
    union all
    select row_id, row_id >> 28, instrument_id, null, null, region, verified_on, kind, result, 'no_result'
    from staging.measured_visits
    where not is_logged and result is null and has_unjudged
),

lost as (
    select
        given.*,
        coalesce(given.model, given.instrument_class, files.default_class) as name,
        given.result is null or given.result = 'fail' or given.kind is null or given.kind = 'after_repair'
            as may_hide_failure
    from received as given
    left join raw.files as files using (file_id)
    -- That day's visit is a failure anyway, or it comes from a later file, which has corrected this row.
    anti join core.visits as visits
        on visits.instrument_id = given.instrument_id and visits.verified_on = given.verified_on and (
            visits.result = 'fail' or visits.rule = 'unknown_repair' or given.result = 'pass'
            or (visits.row_id >> 28) // 10000 > given.file_id
        )
    where (given.verified_on is null or given.verified_on <= $as_of)
        and not (given.rule = 'no_result' and given.kind in ('initial', 'after_repair'))
    qualify given.instrument_id is null or given.verified_on is null or row_number() over (
        partition by given.instrument_id, given.verified_on order by may_hide_failure desc, given.row_id
    ) = 1
),

known as (
    select instrument_id, region, assigned_days, is_latest_region, coalesce(model, instrument_class) as name
    from core.assignments
    inner join core.instruments using (instrument_id)
),

-- A row of no known instrument is lost to those of its model or class: in its region, or else anywhere.
-- One that names neither is lost to its whole region.
strays as (
    select
        row_id,
        case
            when (region, name) in (select (region, name) from known) then {'region': region, 'name': name}
            when name in (select name from known) then {'region': null, 'name': name}
            when coalesce(model, instrument_class) is null then {'region': region, 'name': null}
        end as place
    from lost
    anti join known using (instrument_id)
),

peers as (
    select place, known.instrument_id, row_number() over (partition by place order by known.instrument_id, region) as position
    from (
        select
            *,
            unnest([{'region': region, 'name': name}, {'region': null, 'name': name}, {'region': region, 'name': null}])
                as place
        from known
        where exists (from strays)
    ) as known
    semi join strays using (place)
),

-- They are dealt out evenly among those instruments, and take their groups.
dealt as (
    select row_id, peers.instrument_id as peer_id
    from (
        select
            *,
            1 + (2 * row_number() over (partition by place order by row_id) - 1) * n_peers
                // (2 * count(*) over (partition by place)) as position
        from strays
        inner join (select place, count(*) as n_peers from peers group by place) using (place)
    )
    inner join peers using (place, position)
)

select
    lost.row_id,
    lost.instrument_id,
    case
        when peer_id is not null or lost.region in (select region from known) then lost.region else latest.region
    end as region,
    instruments.instrument_class,
    instruments.similar_group,
    instruments.model_group,
    latest.assigned_days,
    lost.rule,
    lost.result,
    lost.may_hide_failure
from lost
left join dealt using (row_id)
inner join known as latest on latest.instrument_id = coalesce(peer_id, lost.instrument_id) and latest.is_latest_region
inner join core.instruments as instruments on instruments.instrument_id = latest.instrument_id
