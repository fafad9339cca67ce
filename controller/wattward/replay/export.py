"""A recording as rows for other tools: one for each message, event, setpoint and plan."""

import csv
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from pydantic_core import from_json, to_json

from wattward.links.payloads import write_fields
from wattward.replay.source import Span
from wattward.series.clock import iso
from wattward.series.files.writing import escaped
from wattward.store import entries as kinds
from wattward.store.recording import Recording

COLUMNS = ("time", "kind", "subject", "power_kw", "data")

Row = dict[str, Any]


def rows(recording: Recording, span: Span) -> Iterator[Row]:
    for entry in recording.entries(span.start_s):
        if entry.time_s >= span.end_s:
            return
        if entry.time_s >= span.start_s:
            for kind, subject, data in _contents(entry):
                yield {"time": iso(entry.time_s), "kind": kind, "subject": subject, "data": data}


def write_json_lines(table: Iterable[Row], file: TextIO) -> None:
    file.writelines(f"{_json(row)}\n" for row in table)


def write_csv(table: Iterable[Row], file: TextIO) -> None:
    """No cell runs as a formula, whatever a device has sent."""
    writer = csv.writer(file)
    writer.writerow(COLUMNS)
    for row in table:
        data = row["data"]
        power_kw = data.get("power_kw") if isinstance(data, dict) else None
        number = power_kw if type(power_kw) in (int, float) else ""
        text = "" if data is None else escaped(_json(data))
        writer.writerow([row["time"], row["kind"], escaped(row["subject"]), number, text])


def _contents(entry: kinds.Entry) -> list[tuple[str, str, object]]:
    match entry:
        case kinds.Received(message=message):
            kind = "retained" if message.retained else "message"
            return [(kind, message.topic, _payload(message.payload))]
        case kinds.Happened(event=event):
            return [("event", type(event).__name__, kinds.fields_of(event))]
        case kinds.Cycle():
            return [("setpoint", setpoint.device, write_fields(setpoint)) for setpoint in entry.due]
        case kinds.PlanAdopted():
            return [("plan", "", kinds.fields_of(entry)["plan"])]
        case kinds.PlanFailed():
            return [("plan_failed", "", entry.cause)]
        case kinds.Header() if entry.cause != "interval":
            return [(entry.cause, entry.site["name"], entry.site)]
        case kinds.Stopped():
            return [("stop", "", None)]
    return []


def _payload(payload: bytes) -> object:
    try:
        return from_json(payload, allow_inf_nan=False)
    except ValueError:
        return payload.decode(errors="backslashreplace")


def _json(value: object) -> str:
    return to_json(value, inf_nan_mode="null").decode()
