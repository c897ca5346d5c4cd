select rule, count(*) as n
from core.anomalies
where rule in ('log_disagrees', 'error_disagrees', 'several_files', 'not_joined', 'assumed_day', 'ambiguous_entry')
    and ($region is null or region = $region)
group by rule
order by rule
