-- A rejected row may be of an instrument that has no visit, and so no alias.
select states.* replace (
    coalesce(alias, case when in_region(region) and is_member(instrument_id) then instrument_id end) as instrument_id
)
from core.unknown_states as states
left join aliases using (instrument_id)
order by all
