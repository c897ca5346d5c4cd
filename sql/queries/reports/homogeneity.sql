-- A region's report also needs the tests that compare it with the others. A run for single regions does not renew those.
with has_comparisons as (
    select count(distinct run_id) = 1 as is_renewed
    from results.recommendations
    where region is null or region = scope_region()
)

select * from results.homogeneity
where is_member_group(level, group_name) and (
    region is not distinct from scope_region()
    or (axis = 'region' and part = scope_region() and (select is_renewed from has_comparisons))
)
order by axis <> 'region', pool_p_value, level, group_name, axis, p_value, part
