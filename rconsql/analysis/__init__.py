"""What several commands share: options, the choice of rules and measures, and statistics."""
