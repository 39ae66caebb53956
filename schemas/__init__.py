"""What is declared once: channels, columns, units, settings and checks."""
