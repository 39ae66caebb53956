"""What a file's columns measure, guessed for a draft."""
