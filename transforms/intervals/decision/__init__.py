"""From the estimates to one recommended interval for each group."""
