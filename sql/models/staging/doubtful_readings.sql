-- Readings that are used as they are, although other data contradict them or put them in doubt.
with with_difference as (
    select sheet_id, position as setup_row
    from raw.reading_setups
    where has_error and has_reading and has_reference and error_basis is null
        and reading_unit is not distinct from reference_unit and coalesce(error_unit = reading_unit, true)
),

shared_days as (
    select instrument_id, verified_on
    from staging.reading_visits
    group by instrument_id, verified_on
    having min(file_id) < max(file_id)
)

select
    measured.row_id,
    measured.region,
    'log_disagrees' as rule,
    'The log passes this visit, but its readings as found exceed the limit' as message
from staging.measured_visits as measured
inner join core.visits as visits using (instrument_id, verified_on)
where measured.result = 'fail' and visits.result = 'pass'

union all

select
    visits.row_id,
    visits.region,
    'passed_as_left' as rule,
    'Its readings exceed the limit as found and not as left, so this pass is the state as left. The visit is a failure'
        as message
from staging.measured_visits as measured
inner join core.visits as visits using (instrument_id, verified_on)
inner join staging.parsed_rows as given on given.row_id = visits.row_id
where measured.is_logged and visits.result = 'fail' and given.result = 'pass' and given.is_log

union all

select
    readings.row_id,
    visits.region,
    'error_disagrees' as rule,
    'The error is within the limit, but the reading less the reference is not' as message
from raw.reading_rows as given
inner join with_difference using (sheet_id, setup_row)
inner join core.reading_values as readings on readings.reading_id = (given.sheet_id << 28) + given.position
inner join core.reading_visits as visits using (visit_id)
where not is_beyond(readings.error, readings."limit", readings.lower_limit, readings.upper_limit)
    -- The difference is scaled as the error was. An error that is just the difference in per cent is no conflict.
    and is_beyond(
        (reading_value - reference_value) / 1.1 * coalesce(readings.error / nullif(error_value, 0), 1),
        readings."limit", readings.lower_limit, readings.upper_limit
    )
    and abs(100 * (reading_value - reference_value) - error_value * reference_value) > 0.1 * abs(error_value * reference_value)

union all

select
    max(readings.row_id),
    any_value(sets.region),
    'several_files' as rule,
    'Another file has other readings of this instrument, day, point and stage. All count as repeats' as message
from core.reading_values as readings
inner join (from core.reading_sets semi join shared_days using (instrument_id, verified_on)) as sets using (set_id)
inner join core.reading_visits as visits using (visit_id)
group by set_id
having min(visits.file_id) < max(visits.file_id)

union all

select
    min(row_id),
    min(region),
    'not_joined' as rule,
    'The log has this serial, but in several instruments or on other dates, so these readings count as another instrument'
        as message
from staging.reading_visits
where has_namesake and rule is null
group by instrument_id
