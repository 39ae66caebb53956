"""What a paper prints: figures with their data, tables for Word and LaTeX, and a text on the methods."""
