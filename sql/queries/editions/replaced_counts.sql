-- Sheets of rows to fix have no tables of their own, and are no editions.
select file_id, n_replaced_rows, n_original_rows from raw.files where file_id in (select file_id from raw.sheets)
