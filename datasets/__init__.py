"""Example logs, and the code that the tests and the benchmarks share. Not shipped."""
