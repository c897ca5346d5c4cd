"""Life analysis by JJG 1024 and Efremov, as plain functions."""
