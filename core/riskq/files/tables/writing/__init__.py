"""Writes a model as a workbook that the table readers read back the same."""
