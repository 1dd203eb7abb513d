"""Results for people: tables for a terminal, files, and what all charts and pages share."""
