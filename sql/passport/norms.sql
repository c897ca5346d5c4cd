select * from results.norms where instrument_id = $instrument_id order by point, variant
