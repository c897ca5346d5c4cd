-- What a report is about. No region means all of them, and no group name means every group.
create temp macro scope_region() as getvariable('region');
create temp macro is_of_all_groups() as getvariable('group_name') is null;

create temp view finest as
select
    instrument_id,
    case when model_group is not null then 'model' when similar_group is not null then 'similar_group' else 'class' end as level,
    coalesce(model_group, similar_group, instrument_class) as group_name
from core.instruments;

create temp view members as
select *
from core.instruments
where getvariable('group_name') = case getvariable('level')
    when 'class' then instrument_class
    when 'similar_group' then similar_group
    else model_group
end;

-- The group, and those within it.
create temp view member_groups as
select 'class' as member_level, instrument_class as member_name from members where getvariable('level') = 'class'
union
select 'similar_group', similar_group from members where getvariable('level') <> 'model'
union
select 'model', model_group from members;

create temp view member_rows as
select row_id from core.verifications semi join members using (instrument_id)
union
select row_id from core.readings semi join members using (instrument_id);

create temp macro in_region(name) as scope_region() is null or name = scope_region();
create temp macro is_member(id) as is_of_all_groups() or id in (select instrument_id from members);
create temp macro is_member_row(id) as is_of_all_groups() or id in (select row_id from member_rows);
create temp macro is_member_group(its_level, its_name) as
    is_of_all_groups() or its_level || '/' || its_name in (select member_level || '/' || member_name from member_groups);
create temp macro is_own_result(its_region, its_level, its_name) as
    its_region is not distinct from scope_region() and is_member_group(its_level, its_name);

-- The runs before this one that covered the region. A run that differs only in its reports or regions counts as this one.
create temp view previous_run as
with runs as (
    select
        *,
        coalesce(renewed_at, recorded_at) as made_at,
        (as_of, input_sha256, version, method_version, json_merge_patch(settings, '{"language": null, "report": null}')) as basis
    -- A database published in format 1 or 2 lacks some columns.
    from (from history.runs union all by name select null::timestamp as renewed_at, 1 as method_version where false)
)
select
    earlier.run_id,
    earlier.as_of,
    earlier.settings,
    earlier.method_version,
    len(list_filter(this.input_sha256, lambda sha256: not list_contains(earlier.input_sha256, sha256))) as n_new_files
from runs as earlier
inner join runs as this on this.run_id = getvariable('run_id')
where earlier.recorded_at < this.made_at and earlier.as_of <= this.as_of and earlier.basis <> this.basis
    and (earlier.regions is null or list_contains(earlier.regions, scope_region()))
order by earlier.as_of desc, earlier.made_at desc
limit 1;
