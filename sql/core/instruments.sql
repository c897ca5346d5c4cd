with usable as (
    select *, ((verified_on - date '0001-01-01')::hugeint << 64) + row_id as recency
    from staging.parsed_rows
    anti join staging.repeated_rows using (row_id)
    where rule is null
),

-- arg_max passes over NULL, so each attribute is the latest one stated.
described as (
    select
        instrument_id,
        arg_max(asset_id, recency) as asset_id,
        arg_max(serial, recency) as serial,
        arg_max(manufacturer, recency) as manufacturer,
        arg_max(model, recency) as model,
        arg_max(similar_group, recency) as similar_group,
        arg_max(instrument_class, recency) as instrument_class,
        arg_max(default_class, recency) as default_class
    from usable
    group by instrument_id
),

types as (
    select distinct manufacturer, model, similar_group, instrument_class from described
),

ruled as (
    select
        types.manufacturer,
        types.model,
        types.similar_group as logged_similar_group,
        types.instrument_class as logged_class,
        coalesce(arg_min(rules.similar_group, rules.position), types.similar_group) as similar_group,
        coalesce(arg_min(rules.instrument_class, rules.position), types.instrument_class) as instrument_class,
        coalesce(arg_min(rules.interval_days, rules.position), $default_interval_days) as default_interval_days,
        coalesce(arg_min(rules.max_days, rules.position), $default_max_days) as max_days
    from types
    left join group_rules as rules
        on regexp_full_match(coalesce(types.model, ''), rules.match_model)
        and regexp_full_match(coalesce(types.manufacturer, ''), rules.match_manufacturer)
        and regexp_full_match(coalesce(types.instrument_class, ''), rules.match_class)
    group by types.manufacturer, types.model, types.similar_group, types.instrument_class
),

-- An export that lacks a level takes it from the other exports of that model, if they agree.
completed as (
    select * replace (
        coalesce(similar_group, case
            when model is not null and count(distinct similar_group) over same_model = 1
                then min(similar_group) over same_model
        end) as similar_group,
        coalesce(instrument_class, case
            when model is not null and count(distinct instrument_class) over same_model = 1
                then min(instrument_class) over same_model
        end) as instrument_class
    )
    from ruled
    window same_model as (partition by manufacturer, model)
),

named as (
    select
        *,
        case when model is not null then concat_ws(
            ' / ',
            case when count(distinct coalesce(instrument_class, '')) over (partition by manufacturer, model) > 1
                then instrument_class end,
            case when count(distinct coalesce(manufacturer, '')) over (partition by model) > 1 then manufacturer end,
            model
        ) end as model_group
    from completed
)

select
    described.instrument_id,
    described.asset_id,
    described.serial,
    described.manufacturer,
    described.model,
    coalesce(
        named.instrument_class,
        case when coalesce(named.model, named.similar_group) is null then described.default_class end
    ) as instrument_class,
    named.similar_group,
    named.model_group,
    case
        when described.asset_id is null and count(*) over (partition by coalesce(described.asset_id, described.serial)) = 1
            then key_part(described.serial)
        else described.instrument_id
    end as serial_group,
    named.default_interval_days,
    named.max_days
from described
inner join named
    on named.manufacturer is not distinct from described.manufacturer
    and named.model is not distinct from described.model
    and named.logged_similar_group is not distinct from described.similar_group
    and named.logged_class is not distinct from described.instrument_class
order by described.instrument_id
