-- Rows read = accepted + excluded + rejected, in every file.
with counted as (
    select
        file_id,
        count(*) as n_listed,
        count(distinct row_id) filter (status in ('accepted', 'excluded', 'rejected')) as n_accounted
    from core.verifications
    group by file_id
)

select files.file, files.n_log_rows as n_read, counted.n_listed, counted.n_accounted
from raw.files as files
full join counted using (file_id)
where files.n_log_rows is distinct from coalesce(counted.n_accounted, 0)
    or files.n_log_rows is distinct from coalesce(counted.n_listed, 0)
