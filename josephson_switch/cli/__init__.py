"""The jswitch command: a thin file for each subcommand."""
