"""Small helpers that every layer uses: errors, progress, atomic files and time zones."""
