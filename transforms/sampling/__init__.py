"""In-service sampling inspection by RSE-STD-2828-2022. `campaign.analyse_campaign` runs all of it."""
