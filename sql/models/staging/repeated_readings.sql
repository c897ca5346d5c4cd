-- Readings that those of another file replace: reissued certificates, and overlapping exports.
with visits as (
    select row_id as visit_id, file_id, instrument_id, verified_on, certificate
    from staging.reading_visits
    where rule is null
),

-- Equal readings within one file are repeats of the measurement, so only visits that two files share are looked at.
shared as (
    select *
    from visits
    window
        same_day as (partition by instrument_id, verified_on),
        same_certificate as (partition by instrument_id, certificate)
    qualify min(file_id) over same_day < max(file_id) over same_day
        or certificate is not null and min(file_id) over same_certificate < max(file_id) over same_certificate
),

readings as (
    select
        shared.*,
        (given.sheet_id << 28) + given.position as reading_id,
        setups.point,
        setups.stage,
        coalesce(
            printf('%.9e', scale * case when uses_difference then exact_difference(
                reading_value, coalesce(reference_value, set_reference) * base_scale / scale
            ) else error_value end + 0),
            concat_ws('|', given.error, given.reading)
        ) as content
    from raw.reading_rows as given
    inner join shared on shared.visit_id = (given.sheet_id << 28) + given.visit_row
    inner join staging.scaled_setups as setups
        on setups.instrument_id = shared.instrument_id and setups.setup_id = (given.sheet_id << 28) + given.setup_row
),

numbered as (
    select
        *,
        row_number() over (partition by file_id, instrument_id, verified_on, point, stage, content order by reading_id)
            as occurrence
    from readings
),

-- The latest copy stays, since it has the latest limit.
copies as (
    select reading_id
    from numbered
    qualify file_id < max(file_id) over (partition by instrument_id, verified_on, point, stage, content, occurrence)
),

issues as (
    select distinct file_id, instrument_id, verified_on, certificate, point, stage from readings
),

reissued as (
    select earlier.reading_id
    from readings as earlier
    semi join issues as later
        on later.instrument_id = earlier.instrument_id
        and later.certificate = earlier.certificate
        and later.point is not distinct from earlier.point
        and later.stage = earlier.stage
        and later.file_id > earlier.file_id
        and abs(later.verified_on - earlier.verified_on) <= $reissue_days
    where earlier.reading_id not in (from copies)
),

sets as (
    select file_id, instrument_id, verified_on, point, stage, list(reading_id) as reading_ids, count_if(reading_id in (from copies)) as n_copies
    from readings
    group by file_id, instrument_id, verified_on, point, stage
),

-- With no certificate to say so, a set was corrected if a later file has it at the same size and mostly unchanged.
corrected as (
    select unnest(reading_ids) as reading_id
    from (
        from sets
        qualify 2 * n_copies > len(reading_ids)
            and len(reading_ids) = lead(len(reading_ids)) over (partition by instrument_id, verified_on, point, stage order by file_id)
    )
    except
    from copies
)

select reading_id, 'duplicate' as rule from copies
union all
select reading_id, 'reissued' as rule from (from reissued union from corrected)
