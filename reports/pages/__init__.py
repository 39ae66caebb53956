"""The HTML report with its charts, and the audit's Data Docs."""
