with entries as (
    select register.*, regions.region, given.identity_text, given.unread_value
    from core.register as register
    inner join staging.register_rows as given using (row_id)
    inner join staging.regions as regions on regions.file_id = register.file_id and regions.text is null
)

select row_id, file, sheet, "row", region, verifications.status, rule, reason as message
from selected_verifications as verifications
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
inner join selected_verifications as verifications using (row_id)
where given.is_log and given.unread_value is not null and verifications.status <> 'rejected'

union all

select row_id, file, sheet, "row", region, readings.status, rule, explanation || coalesce(': ' || offending_text, '')
from core.readings as readings
inner join core.rules using (rule)
where rule <> 'reading'

union all

select
    row_id,
    files.file,
    sheets.sheet,
    (row_id % 268435456)::integer as "row",
    region,
    visits.status,
    rule,
    'The visit of ' || verified_on || ', which is known only from readings: ' || explanation
from core.measured_visits as visits
inner join core.rules using (rule)
inner join raw.sheets as sheets on sheets.sheet_id = row_id >> 28
inner join raw.files as files using (file_id)
where is_anomaly

union all

select
    row_id,
    verifications.file,
    verifications.sheet,
    verifications."row",
    verifications.region,
    verifications.status,
    'certificate_clash' as rule,
    format(
        'The certificate {} is also in {}, row {}, with another date or model. Both rows count',
        clashes.certificate, files.file, earlier_row_id % 268435456
    ) as message
from staging.certificate_clashes as clashes
inner join selected_verifications as verifications using (row_id)
inner join raw.sheets as sheets on sheets.sheet_id = earlier_row_id >> 28
inner join raw.files as files on files.file_id = sheets.file_id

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

union all

select
    given.row_id,
    files.file,
    sheets.sheet,
    given."row",
    given.region,
    'accepted' as status,
    'assumed_day' as rule,
    'The date has no day, and is taken as ' || given.verified_on as message
from (select distinct row_id, sheet_id, "row", region, verified_on from staging.parsed_rows where lacks_day and rule is null) as given
inner join raw.sheets as sheets using (sheet_id)
inner join raw.files as files using (file_id)

union all

select row_id, file, sheet, "row", region, status, rule, explanation || coalesce(': ' || identity_text, '')
from entries
inner join core.rules as rules on rules.rule = entries.outcome

union all

select
    row_id, file, sheet, "row", region, 'excluded', 'ambiguous_entry',
    'The register has several different rows for one instrument, or this row fits several'
from entries
where outcome = 'ambiguous'

union all

select
    row_id, file, sheet, "row", region, 'accepted', 'unread_value',
    'Unreadable, and treated as absent: ' || unread_value
from entries
where unread_value is not null and outcome not in (select rule from core.rules)

order by row_id, rule
