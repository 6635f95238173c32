"""The `rig` command: one thin module for each subcommand."""
