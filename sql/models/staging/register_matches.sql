-- The instruments that each row of a register fits, and whether it is applied to them.
with entries as (
    select * from staging.register_rows where rule is null
),

by_number as (
    select entries.*, logged.instrument_id
    from entries
    inner join staging.logged_instruments as logged using (asset_id)

    union all

    select entries.*, logged.instrument_id
    from entries
    inner join staging.logged_instruments as logged using (serial)
    where (entries.asset_id is null or logged.asset_id is null)
        and coalesce(entries.manufacturer = logged.manufacturer, true)
        -- Without a model to compare, the class keeps gauge number 1 apart from balance number 1.
        and coalesce(entries.model = logged.model, entries.instrument_class = logged.instrument_class, true)
),

judged_by_number as (
    select
        *,
        case
            when file_id < max(file_id) over (partition by instrument_id, is_status_list) then 'replaced'
            when is_ambiguous then 'ambiguous'
            else 'applied'
        end as outcome
    from (
        select
            *,
            count(*) over (partition by row_id) > 1
                or count(distinct (manufacturer, model, similar_group, instrument_class, interval_days, service_status))
                    over (partition by instrument_id, file_id, is_status_list) > 1 as is_ambiguous
        from by_number
    )
),

models as (
    select
        instrument_id,
        coalesce(min(registered.manufacturer), min(logged.manufacturer)) as manufacturer,
        coalesce(min(registered.model), min(logged.model)) as model
    from staging.logged_instruments as logged
    left join (from judged_by_number where outcome = 'applied') as registered using (instrument_id)
    where exists (from entries where is_of_models)
    group by instrument_id
),

by_model as (
    select entries.*, models.instrument_id
    from entries
    inner join models using (model)
    where is_of_models and coalesce(entries.manufacturer = models.manufacturer, true)
)

select * from judged_by_number
union all by name
select
    *,
    case
        when file_id < max(file_id) over (partition by instrument_id, is_status_list) then 'replaced'
        when count(distinct (manufacturer, similar_group, instrument_class, interval_days))
            over (partition by instrument_id, file_id) > 1 then 'ambiguous'
        else 'applied'
    end as outcome
from by_model
