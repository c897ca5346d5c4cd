-- Each instrument as its rows describe it.
with received as (
    select * from staging.parsed_rows anti join staging.repeated_rows using (row_id) where is_log
    union all by name
    select * from staging.reading_visits
),

usable as (
    select
        instrument_id, asset_id, serial, manufacturer, model, similar_group, instrument_class, default_class, is_log,
        max(recency_of(verified_on, row_id)) as recency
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
),

-- Most logs have no such columns, and then these steps get no rows.
detailed as (
    select instrument_id, recency_of(verified_on, row_id) as recency, given.*
    from (
        select sheet_id, "row", description, cost, criticality, installed_on, lot, own_values from raw.log_rows
        union all
        select sheet_id, "row", description, cost, criticality, installed_on, lot, own_values from raw.reading_visits
    ) as given
    inner join staging.parsed_rows as parsed on parsed.row_id = (given.sheet_id << 28) + given."row"
    where rule is null and (coalesce(description, cost, criticality, installed_on, lot) is not null or own_values is not null)
),

details as (
    select
        instrument_id,
        arg_max(description, recency) as description,
        arg_max(costs.meaning::double, recency) as cost,
        arg_max(criticality, recency) as criticality,
        arg_max(installations.meaning::date, recency) as installed_on,
        arg_max(lot, recency) as lot
    from detailed
    left join raw.terms as costs
        on costs.field = 'cost' and costs.text = detailed.cost and costs.sheet_id = detailed.sheet_id
    left join raw.terms as installations
        on installations.field = 'installed_on' and installations.text = detailed.installed_on
        and installations.sheet_id = detailed.sheet_id
    where coalesce(description, cost, criticality, installed_on, lot) is not null
    group by instrument_id
),

-- Of the rows that fill the same columns only the latest can matter, so only its cells are taken apart.
own_cells as (
    select instrument_id, recency, unnest(own_headers) as name, unnest(own_values) as value
    from (
        select instrument_id, sheet_id, max(recency) as recency, arg_max(own_values, recency) as own_values
        from detailed
        where own_values is not null
        group by instrument_id, sheet_id, [cell is null for cell in own_values]
    )
    inner join raw.sheets using (sheet_id)
),

attributes as (
    select instrument_id, list({'name': name, 'value': value}) as attributes
    from (
        select instrument_id, min(name) as name, arg_max(value, (recency, name)) as value
        from own_cells
        where value is not null
        group by instrument_id, lower(name)
    )
    group by instrument_id
)

select *
from described
left join statuses using (instrument_id)
left join details using (instrument_id)
left join attributes using (instrument_id)
