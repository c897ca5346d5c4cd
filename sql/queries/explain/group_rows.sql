-- The rows of the group's instruments, by what became of them.
select
    file,
    sheet,
    status,
    rule,
    case when rule = 'span' then result end as result,
    count(*) as n_rows,
    min("row", 100) as row_numbers
from (
    select file_id, file, sheet, "row", instrument_id, region, status, rule, result from core.verifications
    union all by name
    select file_id, file, sheet, "row", instrument_id, region, status, rule from core.readings
)
inner join core.rules using (rule, status)
inner join core.instruments using (instrument_id)
where $group_name = case $level when 'class' then instrument_class when 'model' then model_group else similar_group end
    and ($region is null or region = $region)
group by all
order by min(file_id), sheet, min(position), result
