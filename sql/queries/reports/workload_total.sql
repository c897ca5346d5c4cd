-- Each instrument is in exactly one regional group that is not a pool.
select
    coalesce(sum(n_in_service), 0)::bigint as n_in_service,
    sum(n_overdue)::bigint as n_overdue,
    sum(verifications_per_year_now order by verifications_per_year_now) as verifications_per_year_now,
    sum(verifications_per_year_recommended order by verifications_per_year_recommended) as verifications_per_year_recommended,
    sum(n_assessed)::bigint as n_assessed,
    sum(out_of_tolerance_now order by out_of_tolerance_now) as out_of_tolerance_now,
    sum(out_of_tolerance_recommended order by out_of_tolerance_recommended) as out_of_tolerance_recommended
from results.workload
inner join results.recommendations using (region, level, group_name)
where not is_pooled and in_region(region) and is_member_group(level, group_name)
