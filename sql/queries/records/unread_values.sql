select count(*) as n_rows
from core.anomalies
where rule = 'unread_value' and in_region(region) and is_member_row(row_id)
