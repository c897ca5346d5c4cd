select count(*) as n_rows
from core.anomalies
where rule = 'unread_value' and ($region is null or region = $region)
