-- Each distinct way in which a file gives a region, in its rows or by its folder, with the text that stands for it.
with received as (
    select file_id, region from raw.log_rows
    union all
    select file_id, region from raw.reading_visits
    union all
    select file_id, null from raw.register_rows
),

tidied as (
    select *, tidy(region) as tidy_region, tidy(default_region) as folder
    from (select file_id, region, count(*) as n_rows from received group by all)
    inner join (select file_id, default_region from raw.files) using (file_id)
)

select
    file_id,
    region as text,
    -- NA is a region's code more often than a placeholder.
    coalesce(case when tidy_region = 'NA' then 'NA' else stated(tidy_region) end, folder) as spelling,
    n_rows
from tidied
