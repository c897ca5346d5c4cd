select * from results.decision_steps
where level = $level and group_name = $group_name and region is not distinct from $region
order by step_days, is_allowed, rule
