"""The run database, and its exports."""
