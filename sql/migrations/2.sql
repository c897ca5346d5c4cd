create table history.withdrawals (
    file_id integer,
    sha256 varchar,
    file varchar,
    default_region varchar,
    default_class varchar,
    read_with varchar,
    withdrawn_at timestamp,
    reason varchar,
    restored_at timestamp
);

alter table history.runs add column renewed_at timestamp;
