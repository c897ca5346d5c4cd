with marked as (
    select *, alias is null and in_region(region) as is_shown from core.visits left join aliases using (instrument_id)
),

-- Owners bear on the risks of other regions' instruments, through the variance of their failure rates.
owners as (
    select region, owner, case when bool_or(is_shown) then owner else '|||' || row_number() over (order by region, owner) end as owner_name
    from marked
    where owner is not null
    group by region, owner
)

select * exclude (alias, is_shown, owner_name) replace (
    coalesce(alias, instrument_id) as instrument_id,
    case when is_shown then technician end as technician,
    case when is_shown then laboratory end as laboratory,
    owner_name as owner,
    case when is_shown then "procedure" end as "procedure",
    case when is_shown then row_id end as row_id
)
from marked
left join owners using (region, owner)
order by alias nulls first, marked.instrument_id, verified_on
