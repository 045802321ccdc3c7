"""Files that are not plain text tables, each rewritten as the text of one or more."""
