"""The run database, and tables in and out."""
