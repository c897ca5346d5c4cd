-- From single instruments, because groups overlap where a log leaves a level out.
with in_service as (
    select *, mean_risk_assigned is not null and mean_risk_recommended is not null as is_assessed
    from results.due
    where is_in_service and ($region is null or region = $region)
)

select
    count(*) as n_in_service,
    count(*) filter (is_overdue) as n_overdue,
    sum(365.25 / assigned_days) as verifications_per_year_now,
    sum(365.25 / recommended_days) filter (assigned_days is not null) as verifications_per_year_recommended,
    count(*) filter (is_assessed) as n_assessed,
    sum(mean_risk_assigned) filter (is_assessed) as out_of_tolerance_now,
    sum(mean_risk_recommended) filter (is_assessed) as out_of_tolerance_recommended
from in_service
