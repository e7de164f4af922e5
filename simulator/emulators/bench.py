"""A whole instrument on loopback sockets."""

from dataclasses import replace
from typing import Literal, Self

from drivers.clock import Clock
from drivers.ocean import fx, qepro
from simulator.emulators.apg_remote import ApgEmulator
from simulator.emulators.dg645 import Dg645Emulator
from simulator.emulators.eurotherm import Controller, ModbusEmulator
from simulator.emulators.ocean import ObpEmulator, ccd_of
from simulator.emulators.server import HOST, Server
from simulator.instrument import SimulatedInstrument
from simulator.run import SimulatedRun

DetectorModel = Literal["fx", "qepro"]
Table = dict[str, str | float | bool]
_MODELS = {"fx": fx.MODEL, "qepro": qepro.MODEL}


class Bench:
    """Three Eurotherms, a DG645, a spectrometer and APG Remote, listening as soon as it is made.

    START injects the given run, and is wired to the DG645's trigger input.
    """

    def __init__(self, clock: Clock, run: SimulatedRun, detector: DetectorModel = "fx") -> None:
        self.instrument = instrument = SimulatedInstrument(clock)
        instrument.load(run.under(replace(run.conditions, ccd=ccd_of(_MODELS[detector]))))
        self._detector = detector
        self.zones = {
            "oven": Controller(3200, instrument.oven),
            "second_oven": Controller(3200, instrument.second_oven),
            "hot_jet": Controller(2400, instrument.hot_jet),
        }
        self.dg645 = Dg645Emulator(clock)
        self.spectrometer = ObpEmulator(_MODELS[detector], instrument.detector)
        self.apg = ApgEmulator(lambda: self.dg645.falling_edge(instrument.detector.inject()))
        self.servers = {
            "zones": Server(ModbusEmulator(dict(enumerate(self.zones.values(), 1)))),
            "modulator": Server(self.dg645),
            "detector": Server(self.spectrometer),
            "start_line": Server(self.apg),
        }

    def tables(self, timeout_s: float = 2.0) -> dict[str, Table]:
        """The config tables with which the real drivers reach these emulators."""
        ports = {name: server.port for name, server in self.servers.items()}
        links: dict[DetectorModel, Table] = {
            "fx": {"host": HOST, "tcp_port": ports["detector"]},
            # No serial line is this fast; the socket is.
            "qepro": {"port": f"socket://{HOST}:{ports['detector']}", "baud": 100_000_000},
        }
        tables: dict[str, Table] = {
            name: {
                "driver": f"eurotherm-{controller.series}",
                "port": f"socket://{HOST}:{ports['zones']}",
                "address": address,
                "baud": 19_200,
            }
            for address, (name, controller) in enumerate(self.zones.items(), 1)
        }
        tables["modulator"] = {
            "driver": "srs-dg645",
            "resource": f"TCPIP::{HOST}::{ports['modulator']}::SOCKET",
            "trigger": "falling",
            "amplitude_v": 2.5,
        }
        tables["detector"] = {
            "driver": f"ocean-{self._detector}",
            **links[self._detector],
            "shutter": True,
            "high_nm": 240.0,
        }
        return {name: table | {"timeout_s": timeout_s} for name, table in tables.items()} | {
            "start_line": {
                "driver": "apg-remote",
                "port": f"rfc2217://{HOST}:{ports['start_line']}",
            }
        }

    def close(self) -> None:
        self.instrument.detector.close()
        for server in self.servers.values():
            server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
