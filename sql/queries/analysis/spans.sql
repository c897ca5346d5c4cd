-- Names are kept once, in analysis.assignments, and a span has the number of its row there.
-- The rows come in no order: sorting them with their text would take more memory than all of the analysis.
with numbered as (
    select instrument_id, region, (row_number() over (order by instrument_id, region) - 1)::uinteger as assignment
    from core.assignments
    semi join core.instruments using (instrument_id)
)

select
    assignment, ended_on, days, assigned_days, age_start_days, age_end_days, in_tolerance, is_renewed, is_age_recorded,
    technician, laboratory, owner
from core.spans
inner join numbered using (instrument_id, region)
