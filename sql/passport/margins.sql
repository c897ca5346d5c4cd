select * from results.margins where instrument_id = $instrument_id order by point, verified_on, stage
