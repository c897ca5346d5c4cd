-- A view, because writing these texts beside each of millions of readings takes longer than analysing them.
select
    readings.row_id,
    visits.file_id,
    visits.file,
    visits.sheet,
    (readings.row_id % 268435456)::integer as "row",
    readings.set_id,
    visits.instrument_id,
    visits.serial,
    visits.region,
    visits.verified_on,
    sets.point,
    sets.stage,
    readings.error,
    readings."limit",
    sets.unit,
    rules.status,
    rules.rule,
    readings.offending_text,
    readings.lower_limit,
    readings.upper_limit,
    readings.uncertainty,
    readings.coverage_factor,
    readings.reading_id
from core.reading_values as readings
inner join core.reading_visits as visits on visits.visit_id = readings.visit_id
inner join core.rules as rules on rules.position = readings.rule_position
left join core.reading_sets as sets on sets.set_id = readings.set_id
