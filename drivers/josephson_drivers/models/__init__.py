"""A file for each instrument family."""
