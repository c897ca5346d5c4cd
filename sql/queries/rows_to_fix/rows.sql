-- Rejected and excluded rows with the text of their fields, the rejected first, up to a number for each region.
with reasons as (
    select
        row_id,
        min(region) as region,
        max(status) as status,
        list(rule order by status desc, rule, message) as rules,
        list(message order by status desc, rule, message) as messages
    from (select distinct * from core.anomalies where status <> 'accepted')
    group by row_id
),

listed as (
    select
        *,
        row_id >> 28 as sheet_id,
        (row_id % 268435456)::integer as "row",
        count(*) over (partition by region) as n_in_region
    from reasons
    qualify row_number() over (partition by region, status order by row_id)
        <= case status when 'rejected' then $most_rejected else $most_excluded end
),

of_readings as (
    select
        given.sheet_id,
        given."row",
        -- The sheet has no place for several readings in one row.
        case when given.position = given."row" then given.error end as error,
        case when given.position = given."row" then given.reading end as reading,
        given.reference,
        visits.* exclude (sheet_id, "row", "limit"),
        setups.point,
        setups.stage,
        setups."limit",
        setups.limit_kind,
        setups."range",
        setups.unit,
        setups.lower_limit,
        setups.upper_limit,
        setups.uncertainty,
        setups.coverage_factor
    from (from raw.reading_rows semi join listed using (sheet_id, "row")) as given
    inner join raw.reading_visits as visits on visits.sheet_id = given.sheet_id and visits."row" = given.visit_row
    inner join raw.reading_setups as setups on setups.sheet_id = given.sheet_id and setups.position = given.setup_row
    qualify row_number() over (partition by given.sheet_id, given."row" order by given.position) = 1
),

texts as (
    from of_readings
    union all by name
    from raw.log_rows semi join listed using (sheet_id, "row") anti join of_readings using (sheet_id, "row")
    union all by name
    from raw.register_rows semi join listed using (sheet_id, "row")
)

select
    listed.region as listed_region,
    listed.n_in_region,
    files.file,
    sheets.sheet,
    listed."row",
    listed.status,
    listed.rules,
    listed.messages,
    concat_ws('/', left(files.sha256, $hash_digits), sheets.sheet_number, listed."row", coalesce(editions.edition, 0)) as key,
    texts.* exclude (file_id, sha256, sheet_id, "row", has_extra_cells, own_values),
    case when texts.has_extra_cells then 'yes' end as extra_cells,
    sheets.mapping
from listed
inner join texts using (sheet_id, "row")
inner join raw.sheets as sheets using (sheet_id)
inner join raw.files as files on files.file_id = sheets.file_id
left join (select corrected_file_id, max(file_id) as edition from raw.corrections group by corrected_file_id) as editions
    on editions.corrected_file_id = sheets.file_id
order by listed.status desc, listed.row_id
