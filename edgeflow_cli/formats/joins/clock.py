"""Puts sensors that report at different instants, or over different intervals, on one clock."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.joins.steps import DAY, HOUR, Steps, in_words, off_by
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.readings import Readings
from edgeflow_cli.model.survey import Survey
from edgeflow_cli.model.timeline import Timeline

_SECONDS = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_SECONDS |= {"h": HOUR, "hr": HOUR, "hour": HOUR, "d": DAY, "day": DAY}
_MOST_DELAY = 300  # seconds by which a poll may miss its time
_ENOUGH = {True: 0.9, False: 0.5}  # of a step's readings, for a sum and for a mean
_AMOUNTS = "flow", "screenline", "turn", "injection"  # the kinds that are read over an interval


@dataclass(frozen=True)
class Clock:
    step: float | None = None  # seconds, if the user has said
    summed: bool | None = None  # the readings are counts and not rates, if the user has said
    counted: bool = False  # the same, by their headers
    ending: bool = False  # a reading's time is the end of its interval

    @property
    def adds(self) -> bool:
        return self.counted if self.summed is None else self.summed

    @classmethod
    def of(cls, step: str | None) -> "Clock":
        """
        >>> Clock.of("15min,sum")
        Clock(step=900.0, summed=True, counted=False, ending=False)
        """
        if step is None:
            return cls()
        found = re.fullmatch(
            r"([0-9]{0,5}) ?([a-z]+?)s?(?:[, ]+(sum|mean))?", str(step).strip().lower()
        )
        if not found or found[2] not in _SECONDS or not int(found[1] or 1):
            raise InputError(
                f"--step cannot be '{step}'. Give a length such as 15min, 1h or 1d, and then ,sum "
                "or ,mean if you wish."
            )
        adds = None if found[3] is None else found[3] == "sum"
        return cls(float(int(found[1] or 1) * _SECONDS[found[2]]), adds)


def with_polls_aligned(survey: Survey) -> Survey:
    """Sensors that are polled moments apart share a time."""
    line = survey.timeline
    kinds = [found for kind, found in _kinds(survey).items() if kind != "state"]
    if line is None or not line.in_seconds or not kinds:
        return survey
    if len(gaps := np.diff(line.instants)) < 2 or np.mean(gaps == gaps.min()) > 0.9:
        return survey
    steps = [Steps.of(found, line) for found in kinds]
    step = min(own.length[own.regular].min(initial=np.inf) for own in steps)
    if step > DAY or gaps.min() >= step / 2:
        return survey
    reach, late = min(step / 4, _MOST_DELAY), off_by(line.local, step)
    if np.mean(np.abs(late) <= reach) < 0.5:  # they are polled at half past, say
        late = off_by(line.local - 60 * np.round(np.median(line.local % step) / 60), step)
    late *= np.abs(late) <= reach
    instants, first, time = np.unique(np.round(line.instants - late, 3), True, True)
    apart = all(own.stay_apart(time[found.time]) for own, found in zip(steps, kinds, strict=True))
    if len(instants) == len(line) or not apart:
        return survey
    warn(
        f"{kinds[0].place.of(0)}: the sensors' times differ by moments, so each is moved to the "
        f"nearest {in_words(step)}, by {np.abs(late).max():.0f} s at most."
    )
    survey = survey.with_each(lambda found: replace(found, time=time[found.time]))
    return replace(survey, timeline=line.at(instants, (line.local - late)[first]))


def on_one_step(survey: Survey, clock: Clock) -> Survey:
    """The user's, or else the one that most sensors have."""
    line, kinds = survey.timeline, _kinds(survey)
    if clock.step and not (line and line.in_seconds):
        raise InputError(
            f"{survey.origin}: --step needs readings with dates or times of day. Drop it."
        )
    if line is None or line.kind == "labels" or not kinds:
        return survey
    steps = {kind: Steps.of(found, line) for kind, found in kinds.items()}
    amounts = [(kinds[kind], steps[kind]) for kind in _AMOUNTS if kind in kinds]
    if (step := clock.step or _usual_step(line, amounts)) is None:
        return survey
    if clock.summed is None:
        _say(amounts, step, clock.adds)
    # Hours with offsets stay apart when the clocks go back. Longer steps go by the local clock.
    absolute = line.kind == "dates with offsets" and step <= HOUR
    shift = (line.instants - line.local) * absolute
    moved = {
        kind: _resampled(found, steps[kind], line.local, shift, replace(clock, step=step), kind)
        for kind, found in kinds.items()
    }
    unread = np.setdiff1d(np.arange(len(line)), np.concatenate([k.time for k in kinds.values()]))
    listed = (line.local // step * step + shift)[unread]
    instants = np.unique(np.concatenate([listed, *(times for _, times in moved.values())]))
    if not any(found for found, _ in moved.values()):
        raise InputError(
            f"{survey.origin}: no {in_words(step)} has enough readings. Shorten --step."
        )
    found = {
        k: replace(v, time=np.searchsorted(instants, times)) for k, (v, times) in moved.items()
    }
    local = instants - shift[np.searchsorted(line.instants, instants).clip(max=len(line) - 1)]
    line = line if absolute else replace(line, kind=line.kind.removesuffix(" with offsets"))
    return replace(
        survey,
        timeline=line.at(instants, local),
        readings=found.pop("flow", survey.readings),
        screenlines=found.pop("screenline", None) or None,
        gauges={kind: readings for kind, readings in found.items() if readings},
    )


def _kinds(survey: Survey) -> dict[str, Readings]:
    kinds = {"flow": survey.readings, "screenline": survey.screenlines, **survey.gauges}
    return {kind: found for kind, found in kinds.items() if found}


def _usual_step(line: Timeline, amounts: list[tuple[Readings, Steps]]) -> float | None:
    """None if the sensors agree, or if there is no telling what they should agree on."""
    if not amounts:
        return None
    each = pd.concat([own.by_sensor for _, own in amounts])
    regular, origin = each["length"][each["regular"]], amounts[0][0].place.of(0)
    longest = each["length"][each["whole"]].max()
    votes = each["length"][each["whole"] | (each["length"] < longest)].value_counts()
    if len(votes) > 1 and line.in_seconds:
        return float(votes[votes == votes.max()].index.max())
    read = np.unique(np.concatenate([found.time for found, _ in amounts]))
    remedy = f"To put them on one clock, add --step {in_words(regular.min())}." * line.in_seconds
    if regular.max() > 1.5 * regular.min():
        warn(
            f"{origin}: the sensors' steps differ, and each reading is taken as of one step. "
            f"{remedy}"
        )
    elif len(regular) > 1 and np.median(np.diff(line.instants[read])) < 0.6 * regular.min():
        warn(f"{origin}: the sensors are read at different times, so never together. {remedy}")
    return None


def _say(amounts: list[tuple[Readings, Steps]], step: float, adds: bool) -> None:
    for found, own in amounts:
        if (other := own.interval(step) != step).any():
            taken, rival = (
                ("counts, which add up", "rates") if adds else ("rates, which average", "counts")
            )
            warn(
                f"{found.place.of(other.argmax())}: this sensor's step is "
                f"{in_words(own.length[other.argmax()])}, and all are put on steps of "
                f"{in_words(step)} as {taken}. If they are {rival}, add --step "
                f"{in_words(step)},{'mean' if adds else 'sum'}."
            )
            return


def _resampled(
    found: Readings, own: Steps, local: Floats, shift: Floats, clock: Clock, kind: str
) -> tuple[Readings, Floats]:
    """A reading for each sensor and step, and the instant of each."""
    step, amount = float(clock.step or 0), kind in _AMOUNTS
    length = own.interval(step) if amount else np.full(len(found), step)
    adds = amount and clock.adds
    when, fine = local[found.time], np.fmin(own.length, step)
    late = off_by(when, fine)
    when = when - late * ((fine == step) | (np.abs(late) <= fine / 10))
    pieces = np.maximum(length // step, 1).astype(np.int64)
    limits.enforce(found.place.of(0), int(pieces.sum()), limits.LINK_TIMES, "links × times")
    row = np.repeat(np.arange(len(found)), pieces)
    first = np.ceil(when / step) - pieces + 1 if clock.ending else when // step
    within = np.arange(len(row)) - (pieces.cumsum() - pieces)[row]
    instant = (first[row] + within) * step + shift[found.time][row]
    factor = (step / length)[row] if adds else np.ones(len(row))
    if adds and pieces.max() > 1 and found.value.min() >= 0:
        factor *= _profile(found.value[row], own.sensor[row], instant, row, pieces[row] > 1)
    rows = pd.DataFrame({"sensor": found.subject[row], "instant": instant, "row": row})
    rows = rows.assign(value=found.along[row] * factor, variance=(found.error[row] * factor) ** 2)
    groups = rows.groupby(["sensor", "instant"], sort=False)
    sums = groups.agg({"row": "first", "value": "mean", "variance": "mean"})
    count, heads = groups.size().to_numpy(), found[sums["row"].to_numpy()]
    needed = (step // length * (adds | own.regular))[sums["row"]] * _ENOUGH[adds]
    if (few := count < needed).any():
        warn(
            f"{heads.place.of(few.argmax())}: this sensor has too few readings in this "
            f"{in_words(step)}, which is a gap ({few.sum():,} in all)."
        )
    value = sums["value"].to_numpy() * heads.sign
    value = np.round(value) if kind == "state" else value
    merged = replace(heads, value=value, error=np.sqrt(sums["variance"].to_numpy() / count))
    return merged[~few], sums.index.get_level_values("instant").to_numpy()[~few]


def _profile(value: Floats, sensor: Ints, instant: Floats, reading: Ints, long: Mask) -> Floats:
    """Each step's weight in a `long` reading, as the other sensors vary. They average 1."""
    rows = pd.DataFrame({"value": value, "instant": instant})[~long]
    rows["usual"] = rows["value"].groupby(sensor[~long]).transform("mean")
    sums = rows.groupby("instant").sum()
    level = (sums["value"] / sums["usual"]).reindex(instant).reset_index(drop=True)
    weights = (level / level.groupby(reading).transform("mean")).fillna(1)
    return np.where(long, weights, 1)
