"""What the command line and the dashboard both do: import, analyse, record, export, and read the results."""
