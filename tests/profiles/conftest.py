import pytest

from support.brokers import Broker
from support.linked import Loop


@pytest.fixture
def broker(stack, tmp_path):
    return stack.enter_context(Broker("mosquitto", tmp_path))


@pytest.fixture
def loop_of(stack, broker, tmp_path):
    return lambda site, *boxes, **more: Loop(stack, tmp_path, broker.url, site, boxes, **more)
