-- Rows that another row replaces: reissued certificates, and duplicates (JJF 1139 draft, E.2.3).
with usable as not materialized (
    select
        row_id,
        file_id,
        instrument_id,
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

-- Few rows are repeated, and a hash finds the candidates far faster than a join or a window over all rows.
shared_certificates as (
    select hash(instrument_id, certificate) as key
    from usable
    where certificate is not null
    group by key
    having min(file_id) < max(file_id)
),

issues as (
    from usable where hash(instrument_id, certificate) in (from shared_certificates)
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
    where later.file_id > earlier.file_id and abs(later.verified_on - earlier.verified_on) <= $reissue_days
),

-- A failure and its retest may share a number. An event that both files hold can replace only itself.
reissued as (
    select distinct earlier_row_id as row_id
    from issues_in_two_files
    qualify not bool_or(is_unchanged) over (partition by earlier_row_id, later_file_id)
        and (is_same_event or not bool_or(is_same_event) over (partition by later_row_id, earlier_file_id))
),

copies as (
    select row_id
    from (from usable where day_key(instrument_id, verified_on) in (from staging.busy_days))
    anti join reissued using (row_id)
    qualify row_id > min(row_id) over (partition by instrument_id, content)
)

select row_id, 'reissued' as rule from reissued
union all
select row_id, 'duplicate' as rule from copies
