"""The instrument's state, and what each command may do in it."""

import threading
from enum import StrEnum
from typing import Any

from daq.mqtt.hub import Hub
from daq.mqtt.message import Message, Topic
from daq.runtime.errors import UserError
from daq.storage.run.writer import Outcome


class State(StrEnum):
    IDLE = "idle"
    PREPARING = "preparing"
    READY = "ready"
    RUNNING = "running"
    COOLING = "cooling"
    FAULT = "fault"


ACTIVE = (State.PREPARING, State.READY, State.RUNNING)
FOLLOWS: dict[State | None, set[State]] = {
    None: {State.IDLE},
    State.IDLE: {State.PREPARING},
    State.PREPARING: {State.READY, State.COOLING},
    State.READY: {State.RUNNING, State.COOLING},
    State.RUNNING: {State.COOLING},
    State.COOLING: {State.IDLE},
    State.FAULT: {State.IDLE},
}
"""A fault may follow any state."""


class Machine:
    """Holds the state, and publishes each change of it as `status`."""

    def __init__(self, hub: Hub, instrument: str) -> None:
        self.state: State | None = None
        """None until the daemon has started up."""
        self.ending: Outcome | None = None
        """How the operator has asked for the present run to end."""
        self._hub = hub
        self._instrument = instrument
        self._lock = threading.RLock()

    def enter(self, state: State, **about: Any) -> None:
        with self._lock:
            if state is not State.FAULT and state not in FOLLOWS[self.state]:
                raise RuntimeError(f"{state} cannot follow {self.state}")
            if state is State.PREPARING:
                self.ending = None
            self.state = state
            fields = {"state": state.value, "instrument": self._instrument, **about}
            self._hub.publish(Message(Topic.STATUS, fields))

    def require_no_fault(self) -> None:
        if self.state is State.FAULT:
            raise UserError("the instrument has a fault. Fix the cause, then send reset.")

    def require_idle(self) -> None:
        self.require_no_fault()
        if (state := self.state) is not State.IDLE:
            raise UserError(f"the instrument is {state or 'starting'}. Wait until it is idle.")

    def begin(self, **about: Any) -> None:
        with self._lock:
            self.require_idle()
            self.enter(State.PREPARING, **about)

    def end(self, outcome: Outcome) -> None:
        """Ask for the run to end. With no run there is nothing to do, and that is no error."""
        with self._lock:
            if self.state in ACTIVE and self.ending is not Outcome.ABORTED:
                self.ending = outcome
