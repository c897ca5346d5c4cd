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
where given.unread_value is not null and verifications.status <> 'rejected'

order by row_id, rule
