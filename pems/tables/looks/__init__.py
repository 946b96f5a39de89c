"""How a workbook's cells look, which the reader of their values does not tell.

There is a module for each kind of workbook, with a function `sheet_looks`.
"""
