"""The `covertpcs` command. Each subcommand is a module here, listed in `main.COMMANDS`."""
