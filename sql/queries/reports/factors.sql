-- They compare across groups, so a single group's report has none.
select * from results.factors
where region is not distinct from scope_region() and is_of_all_groups()
order by factor, value
