"""Outcomes as one HTML page that needs no network.

`sheets`, `stays` and `shortfalls` make its tables, `charts` its figures, `sizes` the part about a
sweep, and `page` puts them together. The terminal prints some of the same sheets.
"""
