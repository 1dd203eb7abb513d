"""The analyses behind the commands: each opens a log, compiles a query and runs it."""
