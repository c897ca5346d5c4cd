-- Each spelling of a name, with the spelling that is used in its place.
with written as (
    select
        unnest(['manufacturer', 'model', 'approved_type', 'similar_group', 'instrument_class']) as field,
        unnest([tidy_manufacturer, tidy_model, tidy_approved_type, tidy_similar_group, tidy_instrument_class]) as spelling,
        file_id,
        n_rows
    from staging.written_names
    union all
    select 'region', spelling, file_id, n_rows from staging.written_regions
),

by_file as (
    select field, spelling, spelling_key(spelling) as key, file_id, sum(n_rows) as n_rows
    from written
    where spelling is not null
    group by field, spelling, file_id
),

configured as (
    select spelling_key(tidy(spelling)) as key, min(tidy(name)) as name from named_spellings group by key
),

-- The usual spelling is the commonest in the earliest file, so that later files rename nothing.
usual as (
    select field, key, arg_min(spelling, (file_id, -n_rows, spelling)) as name from by_file group by field, key
)

select
    field,
    by_file.spelling,
    coalesce(configured.name, usual.name) as name,
    configured.name is not null as is_configured,
    sum(by_file.n_rows)::bigint as n_rows
from by_file
inner join usual using (field, key)
left join configured using (key)
group by all
