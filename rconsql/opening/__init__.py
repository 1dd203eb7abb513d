"""From a file or a table to a checked `Log` that is ready to query. Start at `open_log`."""
