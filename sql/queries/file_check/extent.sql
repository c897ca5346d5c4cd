select count(distinct instrument_id) as n_instruments, min(verified_on) as first_on, max(verified_on) as last_on
from (
    select instrument_id, verified_on from core.verifications where status = 'accepted'
    union all
    select instrument_id, verified_on from core.reading_sets
)
