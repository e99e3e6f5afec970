"""Galileo's text format for dynamic fault trees, in the dialects of Storm and DFTCalc."""
