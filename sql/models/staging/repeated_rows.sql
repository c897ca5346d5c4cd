-- Rows that another row replaces: reissued certificates, and duplicates (JJF 1139 draft, E.2.3).
with usable as not materialized (
    select
        row_id,
        file_id,
        instrument_id,
        coalesce(asset_id, serial) as number,
        certificate,
        verified_on,
        result,
        hash(
            verified_on, kind, result, is_adjusted, assigned_days, certificate, "procedure", "limit",
            region, serial, manufacturer, model, similar_group, instrument_class
        ) as content
    from staging.parsed_rows
    where is_log and rule is null
),

issues as (
    from usable where hash(number, certificate) in (from staging.shared_certificates)
),

issues_in_two_files as (
    select
        earlier.row_id as earlier_row_id,
        later.row_id as later_row_id,
        earlier.file_id as earlier_file_id,
        later.file_id as later_file_id,
        earlier.content = later.content as is_unchanged,
        earlier.verified_on = later.verified_on and earlier.result = later.result as is_same_event
    from issues as earlier
    inner join issues as later using (instrument_id, certificate)
    where later.file_id > earlier.file_id and (
        abs(later.verified_on - earlier.verified_on) <= $reissue_days
        or strftime(later.verified_on, '%Y %m %d') = strftime(earlier.verified_on, '%Y %d %m')
    )
),

-- A failure and its retest may share a number. An event that both files hold can replace only itself.
reissued as (
    select distinct earlier_row_id as row_id
    from issues_in_two_files
    qualify not bool_or(is_unchanged) over (partition by earlier_row_id, later_file_id)
        and (is_same_event or not bool_or(is_same_event) over (partition by later_row_id, earlier_file_id))

    union

    -- A wrong model or maker made the row an instrument of its own, which has no other row.
    select earlier.row_id
    from issues as earlier
    semi join issues as later
        on later.number = earlier.number and later.certificate = earlier.certificate
        and later.verified_on = earlier.verified_on and later.file_id > earlier.file_id
        and later.instrument_id <> earlier.instrument_id
    where earlier.instrument_id in (
        select instrument_id from usable semi join issues using (instrument_id) group by instrument_id having count(*) = 1
    )

    union

    -- The rejected row has come again in a form that can be read.
    select rejected.row_id
    from staging.parsed_rows as rejected
    semi join issues as later
        on later.instrument_id = rejected.instrument_id and later.certificate = rejected.certificate
        and later.file_id > rejected.file_id
        and (rejected.rule <> 'unknown_result' or later.verified_on = rejected.verified_on)
    where rejected.is_log and rejected.rule in (select rule from core.rules where status = 'rejected')
),

copies as (
    select row_id
    from (from usable where day_key(instrument_id, verified_on) in (from staging.busy_days))
    anti join reissued using (row_id)
    window alike as (partition by instrument_id, content)
    -- A table of test points has a row for each of them, and those are no copies.
    qualify row_id > min(row_id) over alike and not (
        row_id >> 28 = min(row_id) over alike >> 28
        and row_id >> 28 in (select sheet_id from raw.sheets where kind = 'log and readings')
    )
)

select row_id, 'reissued' as rule from reissued
union all
select row_id, 'duplicate' as rule from (from copies union from staging.rejected_copies except from reissued)
