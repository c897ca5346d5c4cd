-- The all-regions report also needs each region's rows, to say where they differ.
select * exclude (as_of, run_id) from results.recommendations
where in_region(region) and is_member_group(level, group_name)
order by region nulls first, level, group_name
