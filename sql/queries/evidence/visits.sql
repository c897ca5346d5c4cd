with marked as (
    select *, alias is null and in_region(region) as is_shown from core.visits left join aliases using (instrument_id)
)

select * exclude (alias, is_shown) replace (
    coalesce(alias, instrument_id) as instrument_id,
    case when is_shown then technician end as technician,
    case when is_shown then laboratory end as laboratory,
    case when is_shown then owner end as owner,
    case when is_shown then "procedure" end as "procedure",
    case when is_shown then row_id end as row_id
)
from marked
order by alias nulls first, marked.instrument_id, verified_on
