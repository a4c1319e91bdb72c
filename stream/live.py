"""The live loop: one thread takes what the inlets bring, runs the engine and publishes."""

import logging
import queue
import uuid
from dataclasses import asdict, dataclass

import zmq
from pylsl import local_clock
from threadpoolctl import threadpool_limits

from ..configs.settings import Settings
from ..models.model import Model
from .engine import Engine
from .inlet import Chunk
from .intake import Intake, Mark, Samples
from .messages import PUBLISH_ADDRESS, STATUS_EVERY_S
from .publisher import Publisher
from .results import Outcome, Prediction
from .sources import Connected, SourceEvent, Sources

log = logging.getLogger("primed")

_TICK_S = 0.05


@dataclass(frozen=True)
class RunOptions:
    stream: str | None = None
    markers: str | None = None
    hop_s: float | None = None
    publish: str = PUBLISH_ADDRESS


class LiveLoop:
    def __init__(self, model: Model, settings: Settings, options: RunOptions) -> None:
        self._settings = settings
        self._engine, self._intake = Engine(model, settings, options.hop_s), Intake(model)
        self._inbox: queue.SimpleQueue[SourceEvent] = queue.SimpleQueue()
        self._sources = Sources(
            model, settings.live, options.stream, options.markers, options.hop_s is None, self._inbox.put
        )
        self._context = zmq.Context()
        self.publisher = Publisher(self._context, options.publish, uuid.uuid4().hex[:12], local_clock)
        self._stopping = False

    def stop(self) -> None:
        """Safe from any thread and from a signal handler."""
        self._stopping = True

    def run(self) -> None:
        next_status = local_clock()
        self._sources.start()
        try:
            with threadpool_limits(1):
                while not self._stopping:
                    self._turn()
                    if local_clock() >= next_status:
                        next_status = local_clock() + STATUS_EVERY_S
                        self.publisher.send("status", {"state": self._state()})
        finally:
            for result in self._engine.finish():
                self._publish(result)
            self.publisher.send("status", {"state": "stopped"})
            self.publisher.close()
            self._sources.close()
            self._context.term()

    def _turn(self) -> None:
        try:
            self._handle(self._inbox.get(timeout=_TICK_S))
        except queue.Empty:
            for mark in self._intake.release_markers(local_clock() - self._settings.live.marker_wait_s):
                self._engine.mark(mark.marker, mark.arrived, mark.hold)
        while result := self._engine.step(local_clock(), hops=self._inbox.empty()):
            self._publish(result)

    def _handle(self, event: SourceEvent) -> None:
        if isinstance(event, Chunk):
            for item in self._intake.take(event):
                if isinstance(item, Samples):
                    self._engine.push(item.values, item.times, item.since, item.arrived)
                elif isinstance(item, Mark):
                    self._engine.mark(item.marker, item.arrived, item.hold)
        elif isinstance(event, Connected):
            log.info(f'Connected to "{event.inlet.header.name}".')
            self._intake.connect(event.inlet, event.channels)
        elif isinstance(event, Exception):
            raise event

    def _publish(self, result: Prediction | Outcome) -> None:
        if isinstance(result, Outcome):
            self.publisher.send("outcome", asdict(result))
            return
        p_primed, fault = result.p_primed, result.reading.fault
        fields = {
            "mode": result.mode,
            "trial": result.trial,
            "onset": result.onset,
            "window_end": self._intake.local_time(result.window_end),
            "p_primed": p_primed,
            "primed": None if p_primed is None else p_primed >= self._settings.trigger.threshold,
            "valid": fault is None,
            "reason": fault and str(fault),
            "latency_ms": 1000 * (local_clock() - result.ready),
        }
        self.publisher.send("prediction", fields)

    def _state(self) -> str:
        if self._intake.last_arrival is None:
            return "waiting"
        return "stalled" if local_clock() - self._intake.last_arrival > self._settings.live.stall_s else "running"
