-- What a register says of an instrument wins over what it says of the model, and both over the log.
with registered as (
    select
        instrument_id,
        arg_min(manufacturer, (is_status_list, is_of_models)) as manufacturer,
        arg_min(model, (is_status_list, is_of_models)) as model,
        arg_min(similar_group, is_of_models) as similar_group,
        arg_min(instrument_class, is_of_models) as instrument_class,
        arg_min(interval_days, is_of_models) as interval_days
    from staging.register_matches
    where outcome = 'applied'
    group by instrument_id
),

-- A status stands until a later file gives another.
listed as (
    select
        instrument_id,
        arg_max({'status': service_status, 'retired_on': retired_on, 'stated_on': null::date, 'file_id': file_id}, row_id)
            as service
    from staging.register_matches
    where (service_status is not null or retired_on is not null) and not is_ambiguous
    group by instrument_id
),

amended as (
    select
        logged.* replace (
            case when is_listed then listed.service else logged.service end as service,
            coalesce(registered.manufacturer, logged.manufacturer) as manufacturer,
            coalesce(registered.model, logged.model) as model,
            coalesce(registered.similar_group, logged.similar_group) as similar_group,
            coalesce(registered.instrument_class, logged.instrument_class) as instrument_class
        ),
        registered.interval_days,
        is_listed
    from staging.logged_instruments as logged
    left join registered using (instrument_id)
    left join (select *, true as has_entry from listed) as listed using (instrument_id),
        (
            -- A log's "active" is as old as its row, and does not undo a register's "retired".
            select coalesce(
                has_entry and (logged.service.status = 'in_service' or listed.service.file_id >= coalesce(logged.service.file_id, 0)),
                false
            ) as is_listed
        )
),

described as (
    select *, case when coalesce(model, similar_group, instrument_class) is null then default_class end as file_class
    from amended
),

types as (
    select distinct manufacturer, model, similar_group, instrument_class, file_class from described
),

ruled as (
    select
        types.manufacturer,
        types.model,
        types.similar_group as logged_similar_group,
        types.instrument_class as logged_class,
        types.file_class,
        coalesce(arg_min(rules.similar_group, rules.position), types.similar_group) as similar_group,
        coalesce(arg_min(rules.instrument_class, rules.position), types.instrument_class) as instrument_class
    from types
    left join group_rules as rules
        on matches(types.model, rules.match_model)
        and matches(types.manufacturer, rules.match_manufacturer)
        and matches(types.similar_group, rules.match_similar_group)
        and matches(coalesce(types.instrument_class, types.file_class), rules.match_class)
    group by types.manufacturer, types.model, types.similar_group, types.instrument_class, types.file_class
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

-- Intervals and targets also follow the groups that rules, other exports or the file's name gave.
configured as (
    select
        completed.* replace (
            coalesce(completed.instrument_class, case when completed.similar_group is null then file_class end)
                as instrument_class
        ),
        arg_min(rules.interval_days, rules.position) as interval_days,
        arg_min(rules.max_days, rules.position) as max_days,
        arg_min(rules.reliability_target, rules.position) as reliability_target,
        arg_min(rules.starting, rules.position) as starting,
        arg_min(rules.decide_by, rules.position) as decide_by,
        arg_min(rules.decide_at, rules.position) as decide_at,
        arg_min(rules.verification_cost, rules.position) as verification_cost,
        arg_min(rules.out_of_tolerance_cost_per_day, rules.position) as out_of_tolerance_cost_per_day
    from completed
    left join group_rules as rules
        on matches(completed.model, rules.match_model)
        and matches(completed.manufacturer, rules.match_manufacturer)
        and (
            matches(completed.logged_similar_group, rules.match_similar_group)
            or matches(completed.similar_group, rules.match_similar_group)
        )
        and (
            matches(coalesce(completed.logged_class, completed.file_class), rules.match_class)
            or matches(completed.instrument_class, rules.match_class)
        )
    group by all
),

named as (
    select
        *,
        case
            when model is not null then concat_ws(
                ' / ',
                case when count(distinct coalesce(instrument_class, '')) over (partition by manufacturer, model) > 1
                    then instrument_class end,
                case when count(distinct coalesce(manufacturer, '')) over (partition by model) > 1
                    then manufacturer end,
                model
            )
            -- Beside named models, the others need a decision of their own: their pool's would rest on other data.
            when similar_group is not null
                then case when count(model) over (partition by similar_group) > 0 then similar_group || ' / ?' end
            when count(coalesce(model, similar_group)) over (partition by instrument_class) > 0
                then instrument_class || ' / ?'
        end as model_group
    from configured
)

select
    described.instrument_id,
    described.asset_id,
    described.serial,
    described.manufacturer,
    described.model,
    named.instrument_class,
    named.similar_group,
    named.model_group,
    case
        when described.asset_id is null and count(*) over (partition by coalesce(described.asset_id, described.serial)) = 1
            then key_part(described.serial)
        else described.instrument_id
    end as serial_group,
    coalesce(named.interval_days, described.interval_days, $default_interval_days) as default_interval_days,
    coalesce(named.max_days, $default_max_days) as max_days,
    coalesce(named.reliability_target, $reliability_target) as reliability_target,
    coalesce(named.decide_by, $decide_by) as decide_by,
    coalesce(named.decide_at, $decide_at) as decide_at,
    named.starting.method as starting_method,
    named.starting.days as starting_days,
    named.starting.target as starting_target,
    named.starting.basis as starting_basis,
    named.verification_cost,
    named.out_of_tolerance_cost_per_day,
    case
        -- A log's status is as old as its row, so only a register can vouch for an instrument that is long overdue.
        when described.service.status = 'in_service' then case when described.is_listed then 'in_service' end
        when described.service.retired_on > $as_of then null
        -- It has been verified again since.
        when coalesce(described.service.retired_on, described.service.stated_on) < described.last_on then null
        when described.service is not null then 'retired'
    end as service_status,
    case when service_status = 'retired' then described.service.retired_on end as retired_on
from described
inner join named
    on named.manufacturer is not distinct from described.manufacturer
    and named.model is not distinct from described.model
    and named.logged_similar_group is not distinct from described.similar_group
    and named.logged_class is not distinct from described.instrument_class
    and named.file_class is not distinct from described.file_class
order by described.instrument_id
