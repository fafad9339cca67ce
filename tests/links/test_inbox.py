from wattward.links.inbox import ALLOWANCE_PER_S, CAPACITY, OTHER_TOPICS, Inbox
from wattward.links.topics import Message


def inbox_for(*topics, now=lambda: 0.0, wake=lambda: None):
    return Inbox(dict.fromkeys(topics, 100_000), wake, now)


def numbered(topic, count):
    return [Message(topic, b"%d" % number) for number in range(count)]


def fill(inbox, messages):
    for message in messages:
        inbox.put(message)


def test_a_thousand_chargers_lose_nothing_and_keep_their_order():
    topics, wakes = [f"charger/{n}" for n in range(1000)], []
    inbox = inbox_for(*topics, wake=lambda: wakes.append(1))
    sent = [Message(topic, b"%d" % turn) for turn in range(6) for topic in topics]
    fill(inbox, sent)
    assert inbox.take() == sent
    assert not inbox.take_dropped()
    assert len(wakes) == 1


def test_a_flood_loses_only_its_own_older_messages():
    now_s = [0.0]
    inbox = inbox_for("noisy", "grid", now=lambda: now_s[0])
    flood, meter = numbered("noisy", 50_000), Message("grid", b"1")
    fill(inbox, [*flood, meter])
    assert inbox.take() == [*flood[:ALLOWANCE_PER_S], meter]
    now_s[0] = 1.0
    assert inbox.take() == [flood[-1]]
    assert inbox.take_dropped() == {("flood", "noisy"): 50_000 - ALLOWANCE_PER_S - 1}


def test_invented_topics_share_one_allowance():
    inbox = inbox_for("grid")
    fill(inbox, [Message(f"new/{n}", b"") for n in range(5000)])
    assert len(inbox.take()) == ALLOWANCE_PER_S
    assert list(inbox.take_dropped()) == [("flood", OTHER_TOPICS)]


def test_a_full_queue_still_has_room_for_the_meter():
    topics = [str(n) for n in range(300)]
    inbox = inbox_for("grid", *topics)
    fill(inbox, [message for topic in topics for message in numbered(topic, 100)])
    fill(inbox, numbered("grid", 3))
    taken = inbox.take()
    assert len(taken) <= CAPACITY + len(topics) + 1
    assert taken[-1] == Message("grid", b"2")


def test_large_messages_use_up_the_allowance_sooner_and_oversize_ones_are_not_kept():
    inbox = inbox_for("prices")
    fill(inbox, [Message("prices", bytes(100_001)), *[Message("prices", bytes(100_000))] * 50])
    assert len(inbox.take()) == 4
    assert inbox.take_dropped()["oversize", "prices"] == 1
