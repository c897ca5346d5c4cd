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
        logged.* exclude (description, cost, criticality, installed_on, lot, attributes) replace (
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

detailed as (
    select amended.*, details.* exclude (instrument_id), coalesce(met_rules, []) as met_rules, part
    from amended
    inner join staging.instrument_details as details using (instrument_id)
    left join staging.conditions_of_use using (instrument_id)
),

-- A description is the class where there is no other. It is free text, so a model takes its commonest and stays whole.
descriptions as (
    select manufacturer, model, lower(description) as key, count(*) as n
    from detailed
    where description is not null
    group by all
),

described_classes as (
    select manufacturer, model, key, case when model is null then name else arg_max(name, (n, name)) over same_model end as name
    from descriptions
    inner join (select lower(description) as key, min(description) as name from detailed group by key) using (key)
    anti join (from detailed where instrument_class is not null) as classed
        on classed.model = descriptions.model and classed.manufacturer is not distinct from descriptions.manufacturer
    window same_model as (partition by manufacturer, model)
),

described as (
    select
        detailed.* replace (coalesce(instrument_class, classes.name) as instrument_class),
        case when coalesce(detailed.model, similar_group, instrument_class, classes.name) is null then default_class end
            as file_class
    from detailed
    left join described_classes as classes
        on classes.key = lower(detailed.description)
        and classes.manufacturer is not distinct from detailed.manufacturer
        and classes.model is not distinct from detailed.model
),

types as (
    select distinct manufacturer, model, similar_group, instrument_class, file_class, met_rules, part from described
),

ruled as (
    select
        types.manufacturer,
        types.model,
        types.similar_group as logged_similar_group,
        types.instrument_class as logged_class,
        types.file_class,
        types.met_rules,
        types.part,
        -- A group that its own columns gave an instrument does not pass to the others of its model.
        coalesce(arg_min(rules.similar_group, rules.position) filter (not has_column_conditions), types.similar_group)
            as shared_group,
        coalesce(arg_min(rules.instrument_class, rules.position) filter (not has_column_conditions), types.instrument_class)
            as shared_class,
        coalesce(arg_min(rules.similar_group, rules.position), types.similar_group) as similar_group,
        coalesce(arg_min(rules.instrument_class, rules.position), types.instrument_class) as instrument_class
    from types
    left join group_rules as rules
        on matches(types.model, rules.match_model)
        and matches(types.manufacturer, rules.match_manufacturer)
        and matches(types.similar_group, rules.match_similar_group)
        and matches(coalesce(types.instrument_class, types.file_class), rules.match_class)
        and (not has_column_conditions or list_contains(types.met_rules, rules.position))
    group by types.manufacturer, types.model, types.similar_group, types.instrument_class, types.file_class, met_rules, part
),

-- An export that lacks a level takes it from the other exports of that model, if they agree.
completed as (
    select * replace (
        coalesce(similar_group, case
            when model is not null and count(distinct shared_group) over same_model = 1
                then min(shared_group) over same_model
        end) as similar_group,
        coalesce(instrument_class, case
            when model is not null and count(distinct shared_class) over same_model = 1
                then min(shared_class) over same_model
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
        and (not has_column_conditions or list_contains(completed.met_rules, rules.position))
    group by all
),

undivided as (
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
),

named as (
    select * replace (
        case
            when count(part) over (partition by finest) = 0 then model_group
            else finest || ' / ' || coalesce(part, '?')
        end as model_group
    )
    from (select *, coalesce(model_group, similar_group, instrument_class) as finest from undivided)
)

select
    described.instrument_id,
    described.asset_id,
    coalesce(described.serial, described.registered_serial) as serial,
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
    case when service_status = 'retired' then described.service.retired_on end as retired_on,
    described.cost,
    described.criticality,
    described.installed_on,
    described.lot
from described
inner join named
    on named.manufacturer is not distinct from described.manufacturer
    and named.model is not distinct from described.model
    and named.logged_similar_group is not distinct from described.similar_group
    and named.logged_class is not distinct from described.instrument_class
    and named.file_class is not distinct from described.file_class
    and named.met_rules = described.met_rules
    and named.part is not distinct from described.part
order by described.instrument_id
