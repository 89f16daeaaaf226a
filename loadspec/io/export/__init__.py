"""This package writes signals, tables, Excel workbooks and the results of cycle counting to files."""
