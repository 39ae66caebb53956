"""One module for each question that a user can ask. Each gives typed data, and the same as rows and text tables."""
