"""Reading the files that engineers have."""
