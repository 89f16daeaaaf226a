"""This package writes signals, tables, workbooks and saved counts."""
