-- The first few of each rule, so that one common fault does not hide the others.
select file, sheet, "row", rule, message as reason, substring(message, length(explanation) + 3) as offending_text
from (select distinct * from core.anomalies anti join core.register using (row_id) where status = 'rejected')
inner join core.rules using (rule, status)
where $region is null or region = $region
qualify row_number() over (partition by rule order by row_id) <= 3
order by row_id, position
