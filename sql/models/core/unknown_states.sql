-- An "initial" verification of an instrument that has been in service closes no span. It may have failed, or it may
-- follow a repair, after which a verification is called initial in Russia and elsewhere.
with repeated_initials as (
    select later.instrument_id, later.verified_on, bool_or(earlier.kind = 'periodic') as was_in_service
    from (from core.visits where rule = 'initial' and previous_on is not null) as later
    inner join core.visits as earlier on earlier.instrument_id = later.instrument_id and earlier.verified_on < later.verified_on
    group by later.instrument_id, later.verified_on
    -- Soon after a failure it is that failure's repair.
    having bool_or(
        earlier.verified_on = later.previous_on
        and (earlier.result = 'pass' or 2 * (later.verified_on - later.previous_on) > earlier.assigned_days)
    )
),

of_visits as (
    select
        instrument_id,
        region,
        case when rule = 'unknown_repair' then 'repair' else 'excluded_failure' end as cause,
        age_start_days,
        age_end_days,
        row_id
    from core.visits
    left join repeated_initials using (instrument_id, verified_on)
    where rule = 'unknown_repair'
        or result = 'fail' and (rule in ('history_break', 'before_change') or was_in_service is not null)
        or result = 'pass' and was_in_service
),

still_pending as (
    select given.instrument_id, arg_min(visits.region, visits.verified_on) as region, given.row_id
    from core.verifications as given
    inner join core.visits as visits using (instrument_id)
    where given.rule = 'pending'
    group by given.instrument_id, given.row_id, given.verified_on
    having given.verified_on between min(visits.verified_on) and max(visits.verified_on)
        and min(abs(visits.verified_on - given.verified_on)) > $reissue_days
),

-- A visit may take several days.
measurements as (
    select visits.*, given.verified_on as measured_on
    from staging.reading_visits as visits
    inner join staging.parsed_rows as given using (row_id, is_log)
    where visits.certificate is not null
),

of_rows as (
    -- Readings that fail where the log says pass, or that pass while some could not be judged.
    select instrument_id, visits.region, 'unread_result' as cause, measured.row_id
    from staging.measured_visits as measured
    inner join core.visits as visits using (instrument_id, verified_on)
    where visits.result <> 'fail'
        and (
            visits.kind = 'periodic'
            or (instrument_id, verified_on) in (select (instrument_id, verified_on) from repeated_initials where not was_in_service)
        )
        and case when is_logged then measured.result = 'fail' or is_adjusted_unjudged else has_unjudged end

    union all

    -- A failure whose certificate comes again as a later or an adjusted pass was either corrected or repaired.
    select replaced.instrument_id, min(later.region), 'excluded_failure', replaced.row_id
    from core.verifications as replaced
    inner join core.verifications as later using (instrument_id, certificate)
    where replaced.rule = 'reissued' and replaced.result = 'fail' and later.status = 'accepted'
        and abs(later.verified_on - replaced.verified_on) <= $reissue_days
    group by replaced.instrument_id, replaced.row_id
    having bool_and(
        later.result = 'pass' and later.kind <> 'after_repair'
        and (later.verified_on > replaced.verified_on or later.is_adjusted is true and replaced.is_adjusted is not true)
    )

    union all

    -- So it is with readings.
    select replaced.instrument_id, min(visits.region), 'excluded_failure', min(readings.row_id)
    from core.reading_values as readings
    inner join measurements as replaced on replaced.row_id = readings.visit_id
    inner join measurements as later
        on later.instrument_id = replaced.instrument_id and later.certificate = replaced.certificate
        and later.file_id > replaced.file_id and later.measured_on - replaced.measured_on between 1 and $reissue_days
    inner join core.visits as visits on visits.instrument_id = later.instrument_id and visits.verified_on = later.verified_on
    where readings.rule_position = (select position from core.rules where rule = 'reissued')
        and is_beyond(readings.error, readings."limit", readings.lower_limit, readings.upper_limit)
    group by replaced.instrument_id, replaced.verified_on
    having bool_and(visits.result = 'pass' and visits.kind <> 'after_repair')

    union all

    -- A few results that stay pending are mostly passes, and could not overturn a decision.
    select instrument_id, region, 'excluded_failure', row_id
    from still_pending
    inner join core.instruments using (instrument_id)
    inner join (
        select region, coalesce(model_group, similar_group, instrument_class) as finest, count(*) as n_visits
        from core.visits
        inner join core.instruments using (instrument_id)
        where region in (select region from still_pending)
        group by all
    ) as sizes using (region)
    where finest = coalesce(model_group, similar_group, instrument_class)
    qualify count(*) over (partition by region, finest) > 0.02 * n_visits

    union all

    -- A failure that is dated decades ahead has a slip in its year.
    select instrument_id, latest.region, 'excluded_failure', given.row_id
    from core.verifications as given
    inner join core.assignments as latest using (instrument_id)
    where given.rule = 'after_as_of' and given.result = 'fail' and given.verified_on > $as_of::date + interval 20 year
        and latest.is_latest_region

    union all

    -- An instrument that was scrapped when it came in due may have failed there.
    select instrument_id, latest.region, 'excluded_failure', min(given.row_id)
    from core.verifications as given
    inner join core.assignments as latest using (instrument_id)
    where given.rule = 'retirement' and latest.is_latest_region and latest.last_result = 'pass'
        and given.verified_on - latest.last_verified_on between 0.9 * latest.assigned_days and 1.25 * latest.assigned_days
    group by instrument_id, latest.region

    union all

    -- Failure notices that lack the model or the asset id have become an instrument of their own.
    select halves.name, visits.region, 'excluded_failure', visits.row_id
    from core.spellings as halves
    inner join core.visits as visits on visits.instrument_id = halves.spelling
    where halves.field = 'instrument'
    qualify visits.result = 'fail'
        and not bool_or(visits.result = 'pass' and visits.rule in ('first_record', 'span')) over (partition by halves.spelling)
),

of_instruments as (
    from of_visits
    union all by name
    select of_rows.*, 0 as age_start_days, latest.assigned_days as age_end_days
    from of_rows
    inner join core.assignments as latest using (instrument_id)
    where latest.is_latest_region
)

select *
from (
    select of_instruments.*, instrument_class, similar_group, model_group
    from of_instruments
    inner join core.instruments using (instrument_id)

    union all by name

    -- If only the word for a failure is unknown, the accepted rows all pass.
    select
        instrument_id, region, 'unread_result' as cause, 0 as age_start_days, assigned_days as age_end_days, row_id,
        instrument_class, similar_group, model_group
    from staging.rejected_rows
    where may_hide_failure
)
where age_end_days is not null
order by row_id, cause
