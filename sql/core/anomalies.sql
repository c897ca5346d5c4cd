select row_id, file, sheet, "row", region, verifications.status, rule, reason as message
from core.verifications as verifications
inner join core.rules as rules using (rule)
where rules.is_anomaly

union all

select
    row_id,
    verifications.file,
    verifications.sheet,
    verifications."row",
    verifications.region,
    verifications.status,
    'unread_value' as rule,
    'Unreadable, and treated as absent: ' || given.unread_value as message
from staging.parsed_rows as given
inner join core.verifications as verifications using (row_id)
where given.is_log and given.unread_value is not null and verifications.status <> 'rejected'

union all

select row_id, file, sheet, "row", region, readings.status, rule, explanation || coalesce(': ' || offending_text, '')
from core.readings as readings
inner join core.rules using (rule)
where rule <> 'reading'

union all

select
    doubts.row_id,
    files.file,
    sheets.sheet,
    (doubts.row_id % 268435456)::integer as "row",
    doubts.region,
    'accepted' as status,
    doubts.rule,
    doubts.message
from staging.doubtful_readings as doubts
inner join raw.sheets as sheets on sheets.sheet_id = doubts.row_id >> 28
inner join raw.files as files on files.file_id = sheets.file_id

order by row_id, rule
