select * from results.intervals
where is_own_result(region, level, group_name) and level <> 'serial'
order by level, group_name, method
