select * from results.outliers
where $region is null or region = $region
order by subject = 'instrument', q_value, region, subject, name
