select file, sha256 from raw.files order by file_id
