-- The first few of each rule are examples, so that one common fault does not hide the others.
select
    file, sheet, "row", rule, message as reason, substring(message, length(explanation) + 3) as offending_text,
    row_number() over (partition by rule order by row_id, message) <= 3 as is_example
from (select distinct * from core.anomalies anti join core.register using (row_id) where status = 'rejected')
inner join core.rules using (rule, status)
where in_region(region) and is_member_row(row_id)
order by row_id, position, message
