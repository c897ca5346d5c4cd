select * from results.outliers
where subject = 'instrument' and name = $name
order by region
