"""What `run` would have said of a recording."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from ..configs.output import staged
from ..configs.settings import Settings
from ..models.model import Model
from ..recordings.channels import check_rate, sample_reader
from ..recordings.recording import Recording
from ..recordings.tables import write_table
from ..recordings.trials import find_trials, require_trials
from ..stream.engine import LONGEST_PUSH_S, Engine
from ..stream.results import Outcome, Prediction


@dataclass(frozen=True)
class ScoreRow:
    onset: float
    p_primed: float | None
    primed: bool | None
    valid: bool
    reason: str | None
    trigger: bool
    reaction_time: float | None


def score_recording(
    model: Model, recording: Recording, settings: Settings | None = None, hop_s: float | None = None
) -> list[ScoreRow]:
    """One row a trial, or with `hop_s` one a hop."""
    settings = settings or model.settings
    check_rate(recording.name, recording.sfreq, model.sfreq)
    if hop_s is None:
        require_trials(recording, settings.task)
    reaction_times = {trial.number: trial.reaction_time for trial in find_trials(recording.markers, settings.task)}
    engine = Engine(model, settings, hop_s, live=False)
    for times, stimulated in ((recording.pulses, True), (recording.shams, False)):
        for time in times:
            engine.blank(time, stimulated)
    rows = []
    for result in _play(engine, model, recording, settings):
        if isinstance(result, Prediction) and result.mode == ("trial" if hop_s is None else "continuous"):
            p_primed, fault = result.p_primed, result.reading.fault
            primed = None if p_primed is None else p_primed >= settings.trigger.threshold
            reaction_time = reaction_times[result.trial] if result.trial else None
            reason = str(fault) if fault else None
            rows.append(ScoreRow(result.onset, p_primed, primed, not fault, reason, False, reaction_time))
    return rows


def write_scores(rows: list[ScoreRow], path: Path) -> None:
    with staged(path) as file:
        write_table(file, [field.name for field in fields(ScoreRow)], (astuple(row) for row in rows))


def _play(engine: Engine, model: Model, recording: Recording, settings: Settings) -> Iterator[Prediction | Outcome]:
    """Give the engine each marker just when the signal has reached it."""
    read = sample_reader(recording, model.ch_names, settings.channels.unit)
    timeline, longest = recording.timeline, round(LONGEST_PUSH_S * model.sfreq)
    done = 0
    for marker in [*recording.markers, None]:
        until = timeline.first_after(marker.onset - 1 / model.sfreq) if marker else timeline.n_samples
        while done < until:
            stop = min(until, done + longest)
            engine.push(read(done, stop), timeline.times(done, stop), timeline.since(done, stop))
            done = stop
            yield from iter(engine.step, None)
        if marker:
            engine.mark(marker)
            yield from iter(engine.step, None)
    yield from engine.finish()
