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
)

select
    *,
    stated(tidy(manufacturer)) as tidy_manufacturer,
    stated(identifier(tidy(model))) as tidy_model,
    stated(identifier(tidy(approved_type))) as tidy_approved_type,
    stated(tidy(similar_group)) as tidy_similar_group,
    stated(tidy(instrument_class)) as tidy_instrument_class
from counted
