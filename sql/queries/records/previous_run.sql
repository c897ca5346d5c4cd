select * from previous_run
