with matched as (
    select
        row_id,
        count(*) filter (outcome = 'applied') as n_instruments,
        case when n_instruments > 0 then 'applied' else min(outcome) end as outcome
    from staging.register_matches
    group by row_id
)

select
    row_id,
    file_id,
    files.file,
    sheets.sheet,
    entries."row",
    entries.asset_id,
    entries.serial,
    entries.manufacturer,
    entries.model,
    entries.similar_group,
    entries.instrument_class,
    entries.interval_days,
    coalesce(entries.rule, matched.outcome, 'not_logged') as outcome,
    coalesce(matched.n_instruments, 0) as n_instruments,
    entries.service_status,
    entries.retired_on
from staging.register_rows as entries
inner join raw.files as files using (file_id)
inner join (select sheet_id, sheet from raw.sheets) as sheets using (sheet_id)
left join matched using (row_id)
order by row_id
