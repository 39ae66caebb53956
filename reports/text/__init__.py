"""Numbers and tables as text: for the terminal, JSON, CSV, Markdown and LaTeX. It loads no scientific library."""
