-- Each distinct way in which rows name a type of instrument, as received and tidied.
with received as (
    select file_id, manufacturer, model, approved_type, similar_group, instrument_class from raw.log_rows
    union all
    select file_id, manufacturer, model, approved_type, similar_group, instrument_class from raw.reading_visits
    union all
    select file_id, manufacturer, model, approved_type, similar_group, instrument_class from raw.register_rows
),

counted as (
    select *, count(*) as n_rows from received group by all
),

-- Each macro has its own step, because nested macros are expanded many times over.
tidied as (
    select *, tidy(columns('^(manufacturer|model|approved_type|similar_group|instrument_class)$')) as "tidy_\1"
    from counted
),

identified as (
    select * replace (identifier(tidy_model) as tidy_model, identifier(tidy_approved_type) as tidy_approved_type)
    from tidied
)

select columns(lambda name: name not like 'tidy%'), stated(columns('^tidy_.*')) as "\0" from identified
