-- One row per instrument and day, for the days with readings or several rows. The worst result is the visit's.
with measured as (
    select * from staging.measured_visits where not is_logged and result is not null
),

grouped_days as (
    select key from staging.busy_days
    union all
    select day_key(instrument_id, verified_on) from measured
),

received as (
    select *
    from staging.parsed_rows
    anti join staging.repeated_rows using (row_id)
    where is_log and rule is null and day_key(instrument_id, verified_on) in (from grouped_days)
    union all by name
    select * from measured
),

usable as (
    select
        *,
        row_id + (case result when 'fail' then 0 when 'functional' then 1 else 2 end::bigint << 60) as precedence
    from received
)

select
    instrument_id,
    verified_on,
    arg_min(row_id, precedence) as row_id,
    min(region) as region,
    arg_min(result, precedence) as result,
    case
        -- The state as found is known, whatever was done about it that day.
        when bool_or(kind in ('periodic', 'in_service') and result <> 'pass') then 'periodic'
        when bool_or(kind = 'after_repair') then 'after_repair'
        when bool_or(kind = 'initial') then 'initial'
        else 'periodic'
    end as kind,
    arg_min(technician, precedence) as technician,
    arg_min(laboratory, precedence) as laboratory,
    arg_min(owner, precedence) as owner,
    bool_or(is_adjusted) as is_adjusted,
    max(usage_hours) as usage_hours,
    min(assigned_days) as assigned_days,
    -- The limit after a repair on the same day may be a tighter one.
    arg_min("limit", precedence) filter (kind in ('periodic', 'in_service')) as "limit",
    arg_min("procedure", precedence) as "procedure",
    arg_min(kind, precedence) = 'in_service' as is_inspection,
    bool_or(result = 'pass') as has_pass
from usable
group by instrument_id, verified_on
