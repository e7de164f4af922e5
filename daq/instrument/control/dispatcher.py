"""The one place through which commands enter, whatever carried them."""

import logging
import threading
from typing import Any

from daq.instrument.control.audit import AuditLog
from daq.instrument.control.commands import (
    Command,
    CommandId,
    Resume,
    Start,
    StartSequence,
    command_id,
    parse_command,
)
from daq.instrument.control.controller import Controller
from daq.instrument.control.sequence import Row
from daq.mqtt.hub import Hub
from daq.mqtt.message import Message, Topic
from daq.runtime.errors import UserError
from daq.storage.run.writer import Outcome

log = logging.getLogger(__name__)
REMEMBERED_IDS = 50_000
_ALWAYS_ALLOWED = ("stop", "abort", "pause", "cancel")
_UNANSWERED = "the daemon died while carrying this out. Look at the status, then use a new id."
Reply = dict[str, Any]


class Dispatcher:
    """Validates, records, carries out once, and answers."""

    def __init__(self, controller: Controller, audit: AuditLog, hub: Hub) -> None:
        self._controller = controller
        self._audit = audit
        self._hub = hub
        self._lock = threading.Lock()
        self._replies: dict[CommandId, Reply] = {}

    def restore(self) -> None:
        """Learn from the audit log which ids have been used."""
        for entry in self._audit.entries():
            used = entry.get("id")
            if not isinstance(used, CommandId):
                continue
            if entry.get("entry") == "command" and used not in self._replies:
                self._remember(used, {"id": used, "ok": False, "error": _UNANSWERED})
            elif entry.get("entry") == "reply":
                self._remember(used, entry["reply"])

    def submit(self, payload: bytes, source: str, *, retained: bool = False) -> Reply:
        """Blocks until the command is accepted or refused. With an id, the reply is published."""
        with self._lock:
            used = command_id(payload)
            command, refusal = _vet(payload, used, retained)
            fresh = command is not None and used not in self._replies
            urgent = command is not None and command.command in _ALWAYS_ALLOWED
            recorded = self._audit.append(
                "command",
                # An abort does not wait for the disk, and to repeat one does no harm.
                durable=fresh and not urgent,
                id=used,
                source=source,
                # Junk is not copied, since a message sent here by mistake may hold a secret.
                command=command and command.model_dump(),
                bytes=len(payload),
            )
            if used is not None and used in self._replies:
                reply = self._replies[used]
            elif command is None:
                reply = {"id": used, "ok": False, "error": refusal}
            else:
                reply = {"id": used, **self._attempt(command, recorded or urgent)}
            self._audit.append("reply", durable=fresh, id=used, reply=reply)
            if used is not None:
                self._remember(used, reply)
                self._hub.publish(Message(Topic.REPLY, reply))
            return reply

    def _attempt(self, command: Command, allowed: bool) -> Reply:
        try:
            if not allowed:
                raise UserError(
                    "the audit log cannot be written. Is the disk full, or the file open elsewhere?"
                )
            return {"ok": True, **self._carry_out(command)}
        except (UserError, OSError) as error:
            return {"ok": False, "error": str(error)}
        except Exception as error:
            log.exception("The command %s failed", command.command)
            return {"ok": False, "error": f"the daemon failed ({type(error).__name__}: {error})"}

    def _carry_out(self, command: Command) -> Reply:
        controller, operator = self._controller, (command.operator or "").strip() or None
        match command:
            case Start():
                return {"run": controller.start(command.method, command.sample or "", operator)}
            case StartSequence():
                rows = [Row(**dict(row), operator=operator) for row in command.rows]
                controller.start_sequence(rows)
            case Resume():
                controller.resume_sequence(command.retry)
            case _:
                {
                    "stop": lambda: controller.end(Outcome.STOPPED),
                    "abort": lambda: controller.end(Outcome.ABORTED),
                    "reset": controller.reset,
                    "pause": controller.pause_sequence,
                    "cancel": controller.cancel_sequence,
                }[command.command]()
        return {}

    def _remember(self, used: CommandId, reply: Reply) -> None:
        self._replies[used] = reply
        if len(self._replies) > REMEMBERED_IDS:
            del self._replies[next(iter(self._replies))]


def _vet(payload: bytes, used: CommandId | None, retained: bool) -> tuple[Command | None, str]:
    try:
        command = parse_command(payload)
    except UserError as error:
        return None, str(error)
    if used is None:
        return None, "a command needs an id: text of 1 to 200 characters, or a whole number."
    if retained:
        return None, "a retained command is never carried out. Send it unretained, with a new id."
    return command, ""
