import contextlib

import pytest

from support.brokers import KINDS, Broker
from support.garage import Garage


@pytest.fixture
def garage_on(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda kind: Garage(stack, stack.enter_context(Broker(kind, tmp_path)), tmp_path)


@pytest.fixture(params=KINDS)
def any_garage(garage_on, request):
    return garage_on(request.param)


@pytest.fixture
def garage(garage_on):
    return garage_on("mosquitto")
