-- How many rows fall under each rule that is not plain acceptance.
select status, rule, count(distinct row_id) as n_rows, min("row") as first_row, arg_min(message, row_id) as example
from core.anomalies
group by status, rule
order by status desc, n_rows desc, rule
