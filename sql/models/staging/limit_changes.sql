-- The visits that were judged by another limit than the instrument's present one, and how that has changed since.
-- The rule is ours. A procedure counts as a limit whose direction is unknown, if the settings say so.
with judging as not materialized (
    -- A new or repaired instrument often has a tighter limit, but no span is judged by that.
    select * from staging.sequenced_visits where rule is null or rule = 'first_record'
),

logged as (
    select instrument_number, is_inspection, verified_on, 'limit' as subject, "limit" as text
    from judging
    where $restarts_on_limit and instrument_number in (
        select instrument_number from judging where "limit" is not null group by all having min("limit") < max("limit")
    )

    union all

    select instrument_number, is_inspection, verified_on, 'procedure', '1 ' || procedure_key("procedure")
    from judging
    where $restarts_on_procedure and instrument_number in (
        select instrument_number from judging group by all having min("procedure") < max("procedure")
    )
),

-- A row that states none has the one before it, or else the first that is stated.
filled as (
    select
        * exclude (text),
        coalesce(last_value(text ignore nulls) over so_far, first_value(text ignore nulls) over from_then) as text
    from logged
    window
        so_far as (partition by instrument_number, is_inspection, subject order by verified_on),
        from_then as (
            partition by instrument_number, is_inspection, subject order by verified_on
            rows between current row and unbounded following
        )
),

limits as (
    select
        (instrument_number, is_inspection, subject) as series,
        verified_on,
        split_part(text, ' ', 1)::double as size,
        split_part(text, ' ', 2) as quantity
    from filled
    where text is not null

    union all

    select (instrument_number, is_inspection, 'point ' || coalesce(point, '')), verified_on, sets."limit", ''
    from (
        from core.reading_sets
        where $restarts_on_limit and stage = 'as_found' and "limit" is not null
        window same_point as (partition by instrument_id, point)
        qualify max("limit") over same_point > min("limit") over same_point
    ) as sets
    inner join judging using (instrument_id, verified_on)
),

compared as (
    select
        *,
        case
            when quantity <> arg_max(quantity, verified_on) over whole then 'other'
            when is_same_size(size, arg_max(size, verified_on) over whole) then null
            when size > arg_max(size, verified_on) over whole then 'tighter'
            else 'wider'
        end as change
    from limits
    window whole as (partition by series)
),

dated as (
    select *, min(case when change is null then verified_on end) over (partition by series) as present_since
    from compared
),

-- A change is lasting if the earlier limit never comes back.
superseded as (
    select earlier.*
    from dated as earlier
    anti join dated as later
        on later.series = earlier.series and later.verified_on > earlier.present_since
        and later.quantity = earlier.quantity and is_same_size(later.size, earlier.size)
    where earlier.verified_on < earlier.present_since
),

changes as (
    select series, verified_on, change from superseded
    union all
    -- Nothing is known of the state in which the first span under a limit of another kind began.
    select series, present_since, 'other' from superseded group by all having arg_max(change, verified_on) = 'other'
)

select
    struct_extract_at(series, 1) as instrument_number,
    verified_on,
    case when min(change) = max(change) then min(change) else 'other' end as limit_change
from changes
group by all
