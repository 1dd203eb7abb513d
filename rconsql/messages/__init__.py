"""What all messages share: their wording, the progress line, and the masking of passwords."""
