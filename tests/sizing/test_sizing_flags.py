"""Bad input names the flag, and is refused before any work."""

import sys

import pytest

from wattward.errors import InputError
from wattward_sim.sizing.flags import values_of


def test_lists_and_ranges_mix():
    assert values_of("--hours", "5,0.1:0.3:0.1,5", 0, 10) == (0.1, 0.2, 0.3, 5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--capacity ten", "--capacity: 'ten' is not a number"),
        ("--capacity 9:1:1", "--capacity: '9:1:1' is not a number or a rising range"),
        ("--capacity 1:9:0", "--capacity: '1:9:0'"),
        ("--capacity nan", "--capacity: nan is out of range"),
        ("--capacity 0:100:1e-320", "--capacity: a sweep takes at most 5,000"),
        ("--capacity 1:100:1 --power 1:100:1 --grid-limit 5", "10,001 sizes"),
        ("--hours 0", "--hours: 0 is out of range"),
        ("--grid-limit -1", "--grid-limit: -1 is out of range"),
        ("--battery-price inf", "--battery-price: inf is out of range"),
        ("--battery-price 1 --lifetime 0", "--lifetime: 0 is out of range"),
        ("--grid-price 5", "need --battery-price"),
        ("--battery stor", "--battery: .* Did you mean 'store'"),
        ("--chart sizes.png", "--chart: .* ends in .svg"),
        ("--workers 1 --scheduler tcp://127.0.0.1:0", "--workers"),
        ("--scheduler=", "--scheduler: the address is empty"),
        ("--scheduler nonsense://", "--scheduler: cannot use"),
    ],
)
def test_bad_input_is_explained(day, size, flags, message):
    with pytest.raises(InputError, match=message):
        size(day(), flags)


def test_a_missing_dask_is_explained(day, size, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"--scheduler needs Dask.*\[dask\]"):
        size(day(), "--scheduler tcp://127.0.0.1:0")
