"""--incremental: a result table that later runs bring up to date, case by case."""
