"""Writing signals, tables, workbooks and saved counts."""
