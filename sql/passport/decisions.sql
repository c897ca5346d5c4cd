select * from results.visit_decisions where instrument_id = $instrument_id order by verified_on
