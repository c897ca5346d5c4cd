-- Each visit beside the ones before it, with the rule that stops it from closing a span, if there is one.
with days as (
    from staging.merged_days

    union all

    -- A day with one row, which most are, needs no grouping.
    select
        instrument_id,
        verified_on,
        row_id,
        region,
        result,
        case when kind in ('after_repair', 'initial') then kind else 'periodic' end,
        technician,
        laboratory,
        owner,
        is_adjusted,
        usage_hours,
        assigned_days,
        "limit",
        "procedure",
        kind = 'in_service',
        result = 'pass'
    from staging.parsed_rows
    anti join staging.repeated_rows using (row_id)
    anti join staging.merged_days using (instrument_id, verified_on)
    where is_log and rule is null
),

visits as (
    select
        -- A certificate's verdict is on the state as left, but the state as found decides the span.
        measured.is_mended and days.result = 'pass' and days.kind = 'periodic' as is_passed_as_left,
        days.* exclude (instrument_id, technician, laboratory, owner)
            replace (
                case when is_passed_as_left then true else coalesce(days.is_adjusted, measured.is_adjusted) end
                    as is_adjusted,
                days.kind::enum('initial', 'after_repair', 'periodic') as kind,
                (case when is_passed_as_left then 'fail' else days.result end)::enum('pass', 'fail', 'functional') as result
            ),
        numbers.instrument_number,
        parties.party_number
    from days
    left join staging.measured_visits as measured using (instrument_id, verified_on)
    inner join staging.instrument_numbers as numbers on numbers.instrument_id = days.instrument_id
    inner join staging.parties as parties
        on parties.technician is not distinct from days.technician
        and parties.laboratory is not distinct from days.laboratory
        and parties.owner is not distinct from days.owner
),

sequenced as (
    select
        *,
        lag(verified_on) over history as previous_on,
        lag(result = 'pass') over history as has_passed_before,
        lag(case when result = 'fail' then verified_on end ignore nulls) over history as last_failed_on,
        lag(assigned_days ignore nulls) over history as assigned_before_days
    from visits
    window history as (partition by instrument_number order by verified_on)
)

select
    * exclude (has_passed_before, last_failed_on, is_passed_as_left),
    verified_on - previous_on as gap_days,
    case
        when kind = 'initial' then 'initial'
        when kind = 'after_repair' and has_passed_before then 'unknown_repair'
        when kind = 'after_repair' then 'after_repair'
        when previous_on is null then 'first_record'
        when verified_on - last_failed_on <= $retest_days then 'retest'
        when result = 'functional' then 'functional'
    end as rule
from sequenced
inner join (select instrument_number, instrument_id from staging.instrument_numbers) using (instrument_number)
