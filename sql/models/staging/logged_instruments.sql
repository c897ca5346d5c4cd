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
),

-- arg_max passes over NULL, so each attribute is the latest one stated.
described as (
    select
        instrument_id,
        arg_max(asset_id, recency) as asset_id,
        arg_max(serial, recency) as serial,
        arg_max(manufacturer, recency) as manufacturer,
        -- The approved type stands in for a model only if no row states one.
        coalesce(arg_max(model, recency) filter (model is distinct from similar_group), arg_max(model, recency)) as model,
        arg_max(similar_group, recency) as similar_group,
        arg_max(instrument_class, recency) as instrument_class,
        coalesce(arg_max(default_class, recency) filter (is_log), arg_max(default_class, recency)) as default_class,
        date '0001-01-01' + (max(recency) >> 64)::integer as last_on
    from usable
    group by instrument_id
),

-- A repeated or rejected row tells the status too. Of two exports of one row, the later has the newer status.
statuses as (
    select
        instrument_id,
        arg_max(
            {'status': service_status, 'retired_on': retired_on, 'stated_on': verified_on, 'file_id': file_id},
            (coalesce(greatest(verified_on, retired_on), date '9999-12-31'), row_id)
        ) as service
    from (
        select * from staging.parsed_rows where is_log
        union all by name
        select * from staging.reading_visits
    )
    where (service_status is not null or retired_on is not null) and rule is distinct from 'after_as_of'
    group by instrument_id
)

select * from described left join statuses using (instrument_id)
