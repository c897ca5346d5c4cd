-- The all-regions report also needs each region's rows, to say where they differ.
select * from results.recommendations
where $region is null or region = $region
order by region nulls first, level, group_name
