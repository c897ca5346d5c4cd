-- A register's value for an instrument wins over its value for the model, and both over a log's.
with received as (
    select instrument_id, 0 as precedence, 0 as row_id, unnest(attributes, recursive := true) from staging.logged_instruments

    union all

    select instrument_id, 2 - is_of_models::integer, row_id, unnest(own_headers), unnest(own_values)
    from staging.register_matches
    inner join (select sheet_id, own_headers from raw.sheets) using (sheet_id)
    where is_ambiguous is not true and outcome <> 'ambiguous'
),

texts as (
    select value, tidy(value) as tidy_value from (select distinct value from received)
),

names as (
    select lower(name) as key, min(name) as name from received where value is not null group by key
)

select instrument_id, names.name, arg_max(tidy_value, (precedence, row_id, received.name)) as value
from received
inner join texts using (value)
inner join names on names.key = lower(received.name)
where tidy_value is not null
group by instrument_id, names.name
order by instrument_id, names.name
