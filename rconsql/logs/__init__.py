"""Log files and frames as event tables. `reading` holds the path that every log takes."""
