-- Verifications by class and calendar year. Several rows of one instrument and day are one verification.
select
    instrument_class,
    year(verified_on)::integer as year,
    count(*) as n_verifications,
    count(*) filter (result = 'pass') as n_passed,
    count(*) filter (result = 'functional') as n_defects,
    count(is_adjusted) as n_adjustment_stated,
    count(*) filter (is_adjusted) as n_adjusted
from core.visits
inner join core.instruments using (instrument_id)
where in_region(region) and is_member(instrument_id)
group by all
order by instrument_class, year
