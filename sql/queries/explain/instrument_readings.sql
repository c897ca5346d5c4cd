select file, sheet, verified_on, status, rule, count(*) as n_rows, list(distinct "row" order by "row") as row_numbers
from core.readings
where instrument_id = $instrument_id
group by file, sheet, verified_on, status, rule
order by verified_on, min(row_id)
