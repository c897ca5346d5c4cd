-- Stores of earlier formats were all written under the first method.
alter table history.runs add column method_version integer default 1;
alter table results.sampling_campaigns add column method_version integer default 1;
