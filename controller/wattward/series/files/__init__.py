"""One reader for the tables that users export, whoever wrote them.

A file passes through these steps, and each either finds its answer in the file, takes it from
`Hints`, or refuses and names the flag that settles it:

    rows, table         bytes -> rows of text -> named columns
    numbers, units      cells -> values
    stamps, zones       cells -> what a clock showed -> seconds since 1970
    timeline, steps     which time each row covers -> equal steps

`export` puts them together for a series, and `stay_export` for charging sessions. `case_series`
and `case_stays` read a case's own files, which `merge` adds to.
"""
