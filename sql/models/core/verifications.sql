with ruled as (
    select given.* exclude (rule), coalesce(repeated.rule, given.rule, visits.rule, 'same_day') as rule
    from staging.parsed_rows as given
    left join staging.repeated_rows as repeated using (row_id)
    left join selected_visits as visits using (row_id)
    where given.is_log
)

select
    ruled.row_id,
    ruled.file_id,
    files.file,
    sheets.sheet,
    ruled."row",
    ruled.instrument_id,
    ruled.asset_id,
    ruled.serial,
    ruled.manufacturer,
    ruled.model,
    ruled.region,
    ruled.verified_on,
    ruled.kind,
    ruled.result,
    ruled.is_adjusted,
    ruled.certificate,
    rules.status,
    ruled.rule,
    rules.explanation || coalesce(': ' || ruled.offending_text, '') as reason,
    ruled.instrument_class
from ruled
inner join core.rules as rules using (rule)
inner join raw.files as files using (file_id)
inner join raw.sheets as sheets using (sheet_id)
