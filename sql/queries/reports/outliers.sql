select
    outliers.*,
    coalesce(nullif(concat_ws(' · ', model_group, coalesce(asset_id, serial)), ''), outliers.name) as label
from results.outliers as outliers
left join core.instruments as instruments on subject = 'instrument' and instruments.serial_group = outliers.name
where in_region(region) and is_member(instrument_id)
order by subject = 'instrument', q_value, region, subject, name
