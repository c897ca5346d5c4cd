-- For a name that has rows but became no instrument.
select file, sheet, "row", verified_on, result, status, reason
from core.verifications
where list_contains([lower(serial), lower(asset_id), lower(model)], lower($name))
order by row_id
limit 50
