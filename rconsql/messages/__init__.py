"""What all messages share: their wording, the progress line, and the masking of passwords."""

VERSION = "0.1.0"
