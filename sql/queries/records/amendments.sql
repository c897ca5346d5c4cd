-- What changed the files' text besides the cleaning rules. Names are not kept by region.
with corrected as (
    select max(sheets.sheet_id << 28) + corrections.corrected_row as row_id
    from raw.corrections as corrections
    inner join raw.sheets as sheets
        on sheets.file_id = corrections.corrected_file_id and sheets.sheet_number = corrections.sheet_number
        and sheets.header_row < corrections.corrected_row
    group by corrections.corrected_file_id, corrections.sheet_number, corrections.corrected_row
),

counted as (
    select 1 as position, 'corrected' as amendment, count(*) as n
    from corrected
    -- A later edition may have replaced the row.
    where is_member_row(row_id) and (
        row_id in (select row_id from core.verifications where in_region(region))
        or row_id in (select row_id from core.readings where in_region(region))
        or (scope_region() is null and row_id in (select row_id from core.register))
    )
    union all
    select 2, 'joined', count(*) from core.spellings where outcome <> 'suggested'
    union all
    select 3, 'suggested', count(*) from core.spellings where outcome = 'suggested' and n_rows is not null
    union all
    select 4, 'similar_serials', count(*) from core.spellings where field = 'serial'
    union all
    select 5, 'split_histories', count(*) from core.spellings where field = 'instrument'
    union all
    select 6, 'registered', count(*) from core.register where outcome = 'applied'
    union all
    select 7, 'unregistered', count(*) from core.register where outcome not in ('applied', 'replaced')
    union all
    select 8, 'replaced', sum(n_replaced_rows)::bigint from raw.files
)

select amendment, n from counted where n > 0 order by position
