with names as (
    select group_name as name from results.recommendations
    union
    select coalesce(asset_id, serial) from core.instruments
)

select name
from names
where jaro_winkler_similarity(lower(name), lower($name)) > 0.8 or contains(lower(name), lower($name))
order by jaro_winkler_similarity(lower(name), lower($name)) desc, name
limit 5
