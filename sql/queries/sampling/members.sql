-- The instruments of a group, with what is known of their service and whether a campaign can take them.
with service as (
    select
        instrument_id,
        min(verified_on) as first_on,
        count(*) filter (kind = 'after_repair' or (result <> 'pass' and is_adjusted)) as n_repairs,
        arg_max(result <> 'pass' and is_adjusted is not true, verified_on) as is_left_failed
    from core.visits
    group by instrument_id
)

select
    instrument_id,
    -- The name on the instrument, unless another of the group has it too.
    case
        when count(*) over (partition by coalesce(instruments.asset_id, instruments.serial)) = 1
            then coalesce(instruments.asset_id, instruments.serial)
        else instruments.serial_group
    end as unit,
    due.as_of - service.first_on as service_days,
    service.n_repairs,
    case
        when service.is_left_failed then 'failed its last verification'
        when not due.is_in_service then 'is no longer in service'
    end as left_out
from core.instruments as instruments
join results.due as due using (instrument_id)
join service using (instrument_id)
where $group = case $level
        when 'class' then instruments.instrument_class
        when 'similar_group' then instruments.similar_group
        else instruments.model_group
    end
    and ($region is null or due.region = $region)
order by unit
