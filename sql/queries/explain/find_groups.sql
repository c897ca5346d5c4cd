select * from results.recommendations
where lower(group_name) = lower($name)
order by level, group_name, region nulls first
