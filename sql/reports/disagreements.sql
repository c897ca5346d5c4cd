select count(*) as n_visits
from core.anomalies
where rule = 'log_disagrees' and ($region is null or region = $region)
