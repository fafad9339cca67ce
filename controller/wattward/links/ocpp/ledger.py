"""The running transactions and the last id given, kept across restarts."""

import contextlib
import os
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wattward.links.edge import Port

FILE_NAME = "ocpp.json"
_FAULT = "ocpp/ledger"
_IDS_FROM_S = 1_700_000_000
_LAST_ID = 2**31 - 1


class Transaction(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    id: str = Field(max_length=200)
    began: str = ""  # as the station wrote it, by which a repeated start is known
    start_kwh: float | None = None  # on the meter's register
    driver: str | None = None
    is_allowed: bool = True


class _Stored(BaseModel):
    version: Literal[1]
    last_id: int = Field(default=0, ge=0, le=_LAST_ID)
    running: dict[str, Transaction] = {}  # by charger


class Ledger:
    def __init__(self, port: Port) -> None:
        self._port, self._file = port, port.surroundings.state_dir / FILE_NAME
        self._stored = _Stored(version=1)

    def load(self) -> None:
        try:
            self._stored = _Stored.model_validate_json(self._file.read_bytes())
        except FileNotFoundError:
            pass
        except (OSError, ValidationError):
            with contextlib.suppress(OSError):
                self._file.replace(self._file.with_suffix(".unreadable"))
            problem = "cannot be read; running transactions are learnt again from the stations"
            self._port.dropped("malformed", str(self._file), problem)

    def new_id(self) -> int:
        """Ids keep up with the clock, so that they do not repeat even if the file is lost."""
        by_clock = int(self._port.now_s()) - _IDS_FROM_S
        self._stored.last_id = max(self._stored.last_id, by_clock) % _LAST_ID + 1
        self._save()
        return self._stored.last_id

    def running(self, charger: str) -> Transaction | None:
        return self._stored.running.get(charger)

    def note(self, charger: str, transaction: Transaction | None) -> None:
        if transaction == self.running(charger):
            return
        if transaction:
            self._stored.running[charger] = transaction
        else:
            del self._stored.running[charger]
        self._save()

    def _save(self) -> None:
        draft = self._file.with_suffix(".new")
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("w", encoding="utf-8") as file:
                file.write(self._stored.model_dump_json())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._file)
        except OSError as error:
            self._port.set_fault(_FAULT, f"{self._file} cannot be written: {error.strerror}")
        else:
            self._port.set_fault(_FAULT, None)
