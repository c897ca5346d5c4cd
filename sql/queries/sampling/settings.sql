select settings from history.runs where run_id = $run_id
