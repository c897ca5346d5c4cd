-- The first few of each rule, so that one common fault does not hide the others.
select file, sheet, "row", rule, reason, substring(reason, length(explanation) + 3) as offending_text
from core.verifications
inner join core.rules using (rule, status)
where status = 'rejected' and ($region is null or region = $region)
qualify row_number() over (partition by rule order by row_id) <= 3
order by row_id
