-- Readings that differ only in their numbers.
select
    (sheet_id << 28) + visit_row as visit_id,
    (sheet_id << 28) + setup_row as setup_id,
    (sheet_id << 28) + min(position) as batch_id,
    count(*)::integer as n_rows
from raw.reading_rows
group by sheet_id, visit_row, setup_row
