"""Which columns say when: dates, times of day, and numbered periods."""

from wattward.series.files import words
from wattward.series.files.numbers import is_missing
from wattward.series.files.stamps import clock_in, has_clock, is_serial, is_stamp
from wattward.series.files.table import Column, Table


def holds_dates(column: Column) -> bool:
    cells = [cell for cell in column.sample if not is_missing(cell)]
    is_time = is_stamp
    if words.TIME.occur_in(column.name) and all(map(is_serial, cells)):
        is_time = is_serial
    return 2 * sum(map(is_time, cells)) > len(cells)


def holds_clocks(column: Column) -> bool:
    return 2 * sum(clock_in(cell) is not None for cell in column.sample) > len(column.sample)


def is_date_only(column: Column) -> bool:
    return not any(has_clock(cell) or is_serial(cell) for cell in column.sample)


def joined(days: Column, clocks: Column) -> Column:
    """One column from a date and a time of day that stand apart."""
    cells = [
        "" if is_missing(clock) else f"{day} {clock_in(clock) or clock}"
        for day, clock in zip(days.cells, clocks.cells, strict=True)
    ]
    return Column(f"{days.name} + {clocks.name}", f"{days.heading} {clocks.heading}", cells)


def time_column(table: Table) -> Column:
    """Of several, one that varies, marks the start and states its zone."""
    clocks = sorted(filter(holds_clocks, table.columns), key=marks_end)
    columns = [
        joined(column, clocks[0]) if clocks and is_date_only(column) else column
        for column in sorted(filter(holds_dates, table.columns), key=marks_end)
    ]
    if not columns:
        raise table.source.error("has no column of times. Write them as 2024-01-31 13:00.")
    if len(columns) == 1:
        return columns[0]
    variety = {column: len(set(column.cells)) for column in columns}
    varied = [column for column in columns if 2 * variety[column] > max(variety.values())]
    return min(varied, key=lambda column: (marks_end(column), not _states_zone(column)))


def period_numbers(table: Table, time: Column) -> Column | None:
    """The column that counts the hours, half hours or quarters of a date, if there is one."""
    for column in table.columns if is_date_only(time) else ():
        is_count = all(cell.isdecimal() and len(cell) < 4 for cell in column.cells)
        if is_count and words.PERIOD_NUMBER.are_all_of(column.name):
            return column
    return None


def marks_end(column: Column) -> bool:
    return words.END.occur_in(column.name) and not words.START.occur_in(column.name)


def _states_zone(column: Column) -> bool:
    cell = column.sample[0]
    return "utc" in column.heading.lower() or cell.endswith("Z") or "+" in cell or is_serial(cell)
