-- Each instrument as its rows describe it.
with received as (
    select * from staging.parsed_rows anti join staging.repeated_rows using (row_id) where is_log
    union all by name
    select * from staging.reading_visits
),

usable as (
    select
        instrument_id, asset_id, serial, manufacturer, model, similar_group, instrument_class, default_class, is_log,
        max(((verified_on - date '0001-01-01')::hugeint << 64) + row_id) as recency
    from received
    where rule is null
    group by all
)

-- arg_max passes over NULL, so each attribute is the latest one stated.
select
    instrument_id,
    arg_max(asset_id, recency) as asset_id,
    arg_max(serial, recency) as serial,
    arg_max(manufacturer, recency) as manufacturer,
    arg_max(model, recency) as model,
    arg_max(similar_group, recency) as similar_group,
    arg_max(instrument_class, recency) as instrument_class,
    coalesce(arg_max(default_class, recency) filter (is_log), arg_max(default_class, recency)) as default_class
from usable
group by instrument_id
