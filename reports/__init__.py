"""Charts, the HTML report, the workbook and other exports."""
