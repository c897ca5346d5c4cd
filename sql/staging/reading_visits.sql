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
namesakes as (
    select described.instrument_id, logged.instrument_id as logged_id
    from described
    inner join logged using (serial)
    where described.instrument_id not in (select instrument_id from logged)
        and abs(described.verified_on - logged.verified_on) <= $visit_days
        and (described.asset_id is null or logged.asset_id is null)
        and coalesce(described.manufacturer = logged.manufacturer, true)
        and coalesce(described.model = logged.model, true)
        and coalesce(described.instrument_class = logged.instrument_class, true)
    group by described.instrument_id, logged.instrument_id
    qualify count(*) over (partition by described.instrument_id) = 1 and count(*) over (partition by logged_id) = 1
),

identified as (
    select described.* replace (coalesce(namesakes.logged_id, described.instrument_id) as instrument_id)
    from described
    left join namesakes using (instrument_id)
),

as_found_visits as (
    select visit_id
    from staging.reading_batches as batches
    inner join raw.reading_setups as setups on batches.setup_id = (setups.sheet_id << 28) + setups."row"
    where setups.stage_name = 'as_found'
),

days as (
    select instrument_id, verified_on, bool_or(row_id in (from as_found_visits)) as has_as_found
    from identified
    where rule is null
    group by instrument_id, verified_on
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
        max(case when has_as_found then verified_on end) over (partition by instrument_id order by verified_on)
            as found_on
    from days
    left join nearest using (instrument_id, verified_on)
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
    is_logged
from identified
left join dated using (instrument_id, verified_on)
