-- What the settings make of each instrument's own columns: the rules that they meet, and the part of its group that it is in.
-- Conditions of use may divide a group (JJF 1139 draft, 4.1 and E.2.2).
with cells as (
    select instrument_id, lower(name) as name, value
    from (
        from core.attributes
        union all
        select instrument_id, unnest(['description', 'criticality', 'lot']), unnest([description, criticality, lot])
        from staging.instrument_details
    )
    where regexp_matches(value, '[^-–—/?\s]') and lower(name) in (select name from column_conditions union select name from splitting_columns)
),

met as (
    select instrument_id, list(position order by position) as met_rules
    from (
        select instrument_id, position
        from staging.instrument_details
        cross join column_conditions
        left join cells using (instrument_id, name)
        group by instrument_id, position
        having bool_and(matches(value, pattern))
    )
    group by instrument_id
),

-- Values that differ only in case are one, and a missing one, or a dash, shows as a question mark.
spelled as (
    select instrument_id, name, min(value) over (partition by name, lower(value)) as value from cells
),

parts as (
    select instrument_id, string_agg(coalesce(value, '?'), ' / ' order by position) as part
    from staging.instrument_details
    cross join splitting_columns
    left join spelled using (instrument_id, name)
    group by instrument_id
    having count(value) > 0
)

select * from met full join parts using (instrument_id)
