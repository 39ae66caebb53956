"""Bytes in, a typed table out: encodings, layouts, logger formats, times and units."""
