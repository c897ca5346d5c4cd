-- A region's report also needs the tests that compare it with the other regions.
select * from results.homogeneity
where region is not distinct from $region or (axis = 'region' and part = $region)
order by axis <> 'region', pool_p_value, level, group_name, axis, p_value, part
