select instruments.*, due.* exclude (instrument_id, serial)
from core.instruments as instruments
left join results.due as due using (instrument_id)
where list_contains([lower(instruments.serial), lower(asset_id), lower(instrument_id), lower(serial_group)], lower($name))
order by instrument_id
