select level, group_name, n_spans, n_failures, recommended_days
from history.recommendations
semi join previous_run using (run_id)
where is_own_result(region, level, group_name) and not is_pooled
order by level, group_name
