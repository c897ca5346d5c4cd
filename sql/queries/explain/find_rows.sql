-- For a name that has rows but became no instrument.
select file, sheet, "row", verified_on, result, status, reason
from core.verifications
where list_contains([lower(serial), lower(asset_id), lower(model)], lower($name))
union all
select file, sheet, "row", verified_on, null, status, concat_ws(': ', rule, offending_text)
from core.readings
where lower(serial) = lower($name)
order by file, sheet, "row"
limit 50
