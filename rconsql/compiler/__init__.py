"""Rules to SQL: traces, labels, cells, measures and dialects."""
