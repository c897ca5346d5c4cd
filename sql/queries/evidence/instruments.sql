select instruments.* replace (
    coalesce(alias, instrument_id) as instrument_id,
    coalesce(alias, serial_group) as serial_group,
    case when alias is null then serial end as serial,
    case when alias is null then asset_id end as asset_id,
    case when alias is null then cost end as cost,
    case when alias is null then criticality end as criticality,
    case when alias is null then installed_on else date_trunc('year', installed_on)::date end as installed_on,
    case when alias is null then lot end as lot
)
from core.instruments as instruments
left join aliases using (instrument_id)
order by alias nulls first, instruments.instrument_id
