-- Stores of earlier formats were all written under the first method.
alter table history.runs add column method_version integer default 1;
alter table results.sampling_campaigns add column method_version integer default 1;

-- So the next run reads every file again.
alter table raw.files add column method_version integer default 1;
alter table raw.files add column is_from_inbox boolean default true;
alter table history.withdrawals add column is_from_inbox boolean default true;
