"""The proven optimum, or a proven bound.

`structures` is the way in. `tabulating` turns decisions into `tables`, `proving` solves those by
`merging` and `branching`, and `refining` cuts continuous ranges ever finer.
`series` and `averaging` keep its bound close over a mission of many tests.
"""
