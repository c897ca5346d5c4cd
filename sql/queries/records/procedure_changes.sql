select * exclude (region)
from core.procedure_changes
where is_own_result(region, level, group_name)
order by not is_rate_changed, level, group_name, first_on, old_procedure, new_procedure
