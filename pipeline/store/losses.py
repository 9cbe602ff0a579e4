"""The folder of a strengthening study: its record, and shards with the loss of every trial.

The search repeats exactly, so a study resumes by running again with the stored losses at hand.
"""

from __future__ import annotations

import io
import json
import time
import uuid
from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.core.errors import InputError, StorageError
from pipeline.core.messages import log
from pipeline.store.folder import Folder
from pipeline.store.identity import Identity, differences, to_json
from pipeline.store.lock import is_writer
from pipeline.store.manifest import versions
from pipeline.strengthening.recovery import Loss

FORMAT_VERSION = 1
RECORD, SHARDS = "strengthening.json", "shards/losses"
OF_OTHER_RESULTS = {"manifest.json", "tables", "figures", "report.html"}
SAVE_EVERY = 2.0  # seconds
SCHEMA = pa.schema(
    [
        ("key", pa.binary()),
        ("cost", pa.list_(pa.float64())),
        ("outage", pa.list_(pa.float64())),
        ("site_outage", pa.float64()),
        ("unsolved_steps", pa.int64()),
        ("order", pa.list_(pa.int32())),
    ]
)


def stored_record(folder: Folder, identity: Identity) -> dict[str, Any] | None:
    """Refuses a folder that holds anything but this study. None if the study is new there."""
    if (data := folder.read(RECORD)) is None:
        if OF_OTHER_RESULTS & set(folder.names()):
            raise InputError(f"output: {folder} holds other results. Choose another output.")
        return None
    try:
        record = json.loads(data)
        is_newer = record["format_version"] > FORMAT_VERSION
        changes = differences(record["identity"], identity)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder}/{RECORD} is damaged. Choose another output.") from None
    if is_newer:
        raise InputError(
            f"{folder} was made by a newer release. Upgrade recovery-games to open it."
        )
    if changes:
        raise InputError(
            f"{folder} holds a study with other settings: {'; '.join(changes.values())}. "
            "Go back to those, or choose another output."
        )
    return record


class LossStore:
    """Keeps one study's losses. Use it while holding the folder's lock."""

    def __init__(self, folder: Folder, token: str, identity: Identity) -> None:
        self._folder, self._token, self._identity = folder, token, identity
        self._schema = SCHEMA.with_metadata({"identity": to_json(identity)})
        self._waiting: list[tuple[bytes, Loss]] = []
        self._saved = time.monotonic()

    def write_record(self, settings: dict[str, Any]) -> None:
        record = {"format_version": FORMAT_VERSION, "identity": self._identity}
        record |= {"settings": settings, "versions": versions()}
        self._folder.write(RECORD, json.dumps(record, indent=1).encode())

    def read(self) -> dict[bytes, Loss]:
        """A shard that is damaged, or of another study, is passed over."""
        losses = {}
        for name in (name for name in self._folder.names(SHARDS) if not name.startswith(".")):
            data = io.BytesIO(self._folder.read(f"{SHARDS}/{name}") or b"")
            try:
                table = pq.read_table(data, page_checksum_verification=True)
            except (OSError, pa.ArrowException):
                table = None
            if table is None or table.schema.metadata != self._schema.metadata:
                log.warning(f"{SHARDS}/{name} is damaged or of another study, and is not used.")
                continue
            columns = (table[field].to_pylist() for field in SCHEMA.names)
            for key, cost, outage, site_outage, unsolved, order in zip(*columns, strict=True):
                losses[key] = Loss(tuple(cost), tuple(outage), site_outage, unsolved, tuple(order))
        return losses

    def add(self, losses: Iterable[tuple[bytes, Loss]]) -> None:
        """A search has thousands of tiny batches, so neighbours in time share a shard."""
        self._waiting += losses
        if time.monotonic() - self._saved >= SAVE_EVERY:
            self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        if not is_writer(self._folder, self._token):
            raise StorageError(f"Another run has taken over {self._folder}, so this one stops.")
        columns = zip(*((key, *loss) for key, loss in self._waiting), strict=True)
        table, buffer = pa.table(list(map(list, columns)), schema=self._schema), io.BytesIO()
        pq.write_table(table, buffer, write_page_checksum=True)
        self._folder.write(f"{SHARDS}/{uuid.uuid4().hex}.parquet", buffer.getvalue())
        self._waiting, self._saved = [], time.monotonic()
