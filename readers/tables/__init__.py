"""From a file to a table of text: encodings, separators, workbooks, header rows and makers' formats."""
