select * from results.drift_trends
where level = 'serial' and region is not null
    and group_name = (select serial_group from core.instruments where instrument_id = $instrument_id)
order by point
