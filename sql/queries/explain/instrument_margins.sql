select
    verified_on, point, stage, n_readings, bias, sd, "limit", lower_limit, upper_limit, unit, margin_z, forecast_z,
    residual_life_days, decision, status
from results.margins
where instrument_id = $instrument_id
order by verified_on, point, stage
