select * from results.life
where is_own_result(region, level, group_name)
order by level, group_name, method
