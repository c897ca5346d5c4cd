-- What readings say of their visits, matched to the log's instruments and dates.
with described as (
    select * from staging.parsed_rows where not is_log
),

logged as (
    select *
    from staging.parsed_rows
    anti join staging.repeated_rows using (row_id)
    where is_log and rule is null
        and (instrument_id in (select instrument_id from described) or serial in (select serial from described))
),

-- Readings often name less than the log does. The serial and a common date then find the instrument, if only one fits.
candidates as (
    select
        described.instrument_id,
        logged.instrument_id as logged_id,
        bool_or(abs(described.verified_on - logged.verified_on) <= $visit_days) as has_common_date
    from described
    inner join logged using (serial)
    where described.instrument_id not in (select instrument_id from logged)
        and (described.asset_id is null or logged.asset_id is null)
        and coalesce(described.manufacturer = logged.manufacturer, true)
        and coalesce(described.model = logged.model, true)
        and coalesce(described.instrument_class = logged.instrument_class, true)
    group by described.instrument_id, logged.instrument_id
),

namesakes as (
    select instrument_id, logged_id
    from candidates
    where has_common_date
    qualify count(*) over (partition by instrument_id) = 1 and count(*) over (partition by logged_id) = 1
),

identified as (
    select described.* replace (coalesce(namesakes.logged_id, described.instrument_id) as instrument_id)
    from described
    left join namesakes using (instrument_id)
),

as_found as (
    select visit_id, point_name, nominal
    from staging.reading_batches as batches
    inner join raw.reading_setups as setups on batches.setup_id = (setups.sheet_id << 28) + setups.position
    where setups.stage_name = 'as_found'
),

days as (
    select instrument_id, verified_on, bool_or(row_id in (select visit_id from as_found)) as has_as_found
    from identified
    where rule is null
    group by instrument_id, verified_on
),

close_days as (
    select instrument_id, verified_on
    from days
    where has_as_found
    window by_date as (partition by instrument_id order by verified_on)
    qualify least(verified_on - lag(verified_on) over by_date, lead(verified_on) over by_date - verified_on) <= $visit_days
),

close_points as (
    select distinct instrument_id, verified_on, point_name, nominal
    from identified
    inner join close_days using (instrument_id, verified_on)
    inner join as_found on as_found.visit_id = identified.row_id
),

-- The points of one visit may take several days. A point that is measured again starts another visit.
continued as (
    select later.instrument_id, later.verified_on, true as is_continued
    from close_points as later
    inner join close_points as earlier
        on earlier.instrument_id = later.instrument_id and later.verified_on - earlier.verified_on between 1 and $visit_days
    group by later.instrument_id, later.verified_on
    having not bool_or(
        earlier.point_name is not distinct from later.point_name
        and coalesce(abs(later.nominal - earlier.nominal) <= 0.1 * abs(later.nominal), true)
    )
),

nearest as (
    select
        days.instrument_id,
        days.verified_on,
        arg_min(logged.verified_on, (abs(logged.verified_on - days.verified_on), logged.verified_on)) as logged_on,
        arg_min(logged.region, (abs(logged.verified_on - days.verified_on), logged.verified_on, logged.region))
            as logged_region
    from days
    inner join logged using (instrument_id)
    group by days.instrument_id, days.verified_on
),

dated as (
    select
        *,
        coalesce(abs(logged_on - verified_on) <= $visit_days, false) as is_logged,
        max(case when has_as_found and is_continued is null then verified_on end)
            over (partition by instrument_id order by verified_on) as found_on
    from days
    left join nearest using (instrument_id, verified_on)
    left join continued using (instrument_id, verified_on)
)

select
    identified.* replace (
        case
            when is_logged then logged_on
            -- An adjustment may be finished some days after the instrument was checked.
            when verified_on - found_on <= $visit_days then found_on
            else verified_on
        end as verified_on,
        case when is_logged or region = 'unassigned' then coalesce(logged_region, region) else region end as region
    ),
    is_logged,
    instrument_id in (select instrument_id from candidates) as has_namesake
from identified
left join dated using (instrument_id, verified_on)
