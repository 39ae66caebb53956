"""What is read from a lab and never changes it: answers, and their tables, pages and exports."""
