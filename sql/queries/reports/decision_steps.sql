select * from results.decision_steps
where is_own_result(region, level, group_name)
order by level, group_name, step_days, is_allowed, rule
