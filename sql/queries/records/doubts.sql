select rule, count(*) as n
from core.anomalies
where rule in (
    'log_disagrees', 'error_disagrees', 'several_files', 'not_joined', 'assumed_day', 'ambiguous_entry', 'certificate_clash',
    'passed_as_left'
)
    and in_region(region) and is_member_row(row_id)
group by rule
order by rule
