"""The stop and start levels from occasional readings, where each start and stop is timed.

A reading that falls a share φ of the way through a fill lies on

    V = (1 - φ) Vstop + φ Vstart + c φ (1 - φ),

where c is zero unless the sewer stores water too. The three unknowns are fitted by weighted least squares over the
last days. A reading scatters by the sensor's noise, by the inflow's changes (most in mid-fill), and by a start level
that the controller varies (most at the top). When the latest readings plainly miss the line, the set points have moved,
and the fit begins again from the first of them.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, quantile, steps
from twin._flow.switch_levels import Band, Bands, CycleMemory, PhaseSums, inlet_share
from twin._model.readings import Series
from twin._model.station import WetWell
from twin._runs.timeline import IDLE, Timeline, whole_fills

# Yesterday's sums count by this share, so the fit rests on about the last week.
_FADING = 0.85
# In shares of the band: the sensor's noise and the delay of a switch; and the first guesses of the other two scatters.
_READING_SD = 0.012
_FIRST_COURSE_SD, _FIRST_START_SD = 0.15, 0.05
# The guesses, or yesterday's values, count as this many readings when the scatters are measured.
_PRIOR_READINGS = 10
# A reading further off than this many standard deviations is a visit, a storm, or the first after a change.
_OUTLIER_SDS = 3.5
# Set points have moved when this many fills or more give this chi-square. A visit spoils one or two, and chance gives
# it about once in a hundred thousand days.
_LEAST_FILLS, _MOVED_CHI_SQUARE = 4, 30.0
# Before any reading, each level and the bulge are in doubt by this share of the band.
_VAGUE = 0.5
# Three unknowns and their scatter need this many readings.
_LEAST_READINGS = 6
_ROUNDS = 4
# A run is ordinary up to this multiple of the median of the pump's runs around it, this many to each side.
_LONG_RUN, _NEARBY = 1.5, 3
# Residuals are cut at this many standard deviations when the scatter is measured, which loses 2% of a normal one.
_SCATTER_CUT = 2.5
# The readings between these quantiles span most of the band, and leave out a visit.
_LOW, _HIGH = 0.05, 0.95
# A sewer that backs up within the band does so from about this share of the way up, unless the file says where.
_USUAL_INLET_SHARE = 0.65
# Not knowing that share leaves the sewer's storage in doubt by about this share of itself.
_HIDDEN_SD = 0.3
# A bulge is believed beyond this many standard errors and this size. Inflow that changes within fills gives less.
_CLEAR_BULGE_SDS = 3.5
_LEAST_BULGE = 0.025
# The sewer is not taken to hold more than this share of a fill.
_MOST_HIDDEN = 0.6
# Where the level sags instead, the flows are in doubt by about this multiple of the sag.
_PULSES_PER_SAG = 1.5


@dataclass(frozen=True, slots=True)
class PhaseFit:
    """The bands, and for each segment that is a fill: how far above the mean its start level lay, with the variance."""

    bands: Bands
    sums: PhaseSums | None
    offset_m3: Floats
    offset_variance: Floats


def fit_by_phase(
    well: WetWell, timeline: Timeline, stored: Series, memory: CycleMemory, stated: Band | None
) -> PhaseFit | None:
    """`stored` is today's readings as volumes. None until the readings or the station file give a band."""
    segment = np.clip(timeline.flow_s.searchsorted(stored.time_s, side="right") - 1, 0, timeline.alone.size - 1)
    inside = _plain_fills(timeline)[segment]
    segment, time_s, volume_m3 = segment[inside], stored.time_s[inside], stored.value[inside]
    phase = (time_s - timeline.flow_s[segment]) / steps(timeline.flow_s)[segment]
    terms = np.array([1 - phase, phase, phase * (1 - phase)]).T
    earlier, sums = memory.band or stated, memory.sums
    if time_s.size < _LEAST_READINGS or not np.ptp(volume_m3):
        nothing = np.zeros(timeline.alone.size)
        return PhaseFit(Bands(earlier, earlier), sums, nothing, nothing + earlier.start_sd_m3**2) if earlier else None

    scale_m3 = earlier.rise_m3 if earlier else float(np.ptp(volume_m3))
    sums, solution = _fit(terms, volume_m3, None, scale_m3) if sums is None else (sums, _solve(sums)[0])
    first = _first_of_a_move(terms, volume_m3, segment, sums, solution, scale_m3)
    before_sums = sums if memory.sums is None and first is None else None
    before_sums = after_sums = before_sums or _fit(terms[:first], volume_m3[:first], memory.sums, scale_m3)[0]
    if first is not None:
        after_sums = _fit(terms[first:], volume_m3[first:], None, scale_m3)[0]
    before, after = (_band(well, each) or earlier for each in (before_sums, after_sums))
    if before is None or after is None:
        return None
    changed_s = np.inf if first is None else float(timeline.flow_s[segment[first]]) if first else -np.inf
    bands = Bands(before, after, changed_s)
    offsets = [
        _offsets(terms[rows], volume_m3[rows], segment[rows], each, scale_m3, timeline.alone.size)
        for rows, each in (
            (slice(first), before_sums),
            (slice(time_s.size if first is None else first, None), after_sums),
        )
    ]
    moved = timeline.flow_s[:-1] >= bands.changed_s
    return PhaseFit(bands, after_sums, *np.where(moved, offsets[1], offsets[0]))


def _plain_fills(timeline: Timeline) -> Bools:
    """The fills that ended in an ordinary run. After a power cut the well is far fuller, and the run shows it."""
    seconds, alone = steps(timeline.flow_s), timeline.alone
    ordinary = np.zeros(alone.size, dtype=np.bool_)
    for pump in np.unique(alone[alone >= 0]):
        own = (alone == pump).nonzero()[0]
        nearby = own[np.clip(np.arange(own.size)[:, None] + np.arange(-_NEARBY, _NEARBY + 1), 0, own.size - 1)]
        ordinary[own] = seconds[own] < _LONG_RUN * np.median(seconds[nearby], axis=1)
    ordinary &= np.append(alone[1:] == IDLE, True)
    plain: Bools = whole_fills(timeline) & np.append(ordinary[1:], False)
    return plain


def _variances(terms: Floats, course_variance: float, start_variance: float, scale_m3: float) -> Floats:
    return (_READING_SD * scale_m3) ** 2 + course_variance * terms[:, 2] + start_variance * terms[:, 1] ** 2


def _fit(terms: Floats, volume_m3: Floats, earlier: PhaseSums | None, scale_m3: float) -> tuple[PhaseSums, Floats]:
    """Iteratively reweighted least squares, in which the scatters are measured from the residuals of each round."""
    if earlier is None:
        low_m3 = quantile(volume_m3, _LOW) if volume_m3.size else 0.0
        scale_m3 = max(scale_m3, quantile(volume_m3, _HIGH) - low_m3 if volume_m3.size else 0.0)
        matrix = np.eye(3) / (_VAGUE * scale_m3) ** 2
        vector = matrix @ np.array([low_m3, low_m3 + scale_m3, 0.0])
        prior = (np.array([_FIRST_COURSE_SD, _FIRST_START_SD]) * scale_m3) ** 2
    else:
        matrix, vector = _FADING * np.array(earlier.matrix), _FADING * np.array(earlier.vector)
        prior = np.array([earlier.course_variance, earlier.start_variance])
    prior_readings = _PRIOR_READINGS if earlier is None else _PRIOR_READINGS + volume_m3.size
    scatter, kept = prior, np.ones(volume_m3.size)
    shapes = np.array([terms[:, 2], terms[:, 1] ** 2])
    for _ in range(_ROUNDS):
        variance = _variances(terms, scatter[0], scatter[1], scale_m3)
        weighted = terms.T * (kept / variance)
        total, target = matrix + weighted @ terms, vector + weighted @ volume_m3
        solution = np.linalg.solve(total, target)
        squares = (volume_m3 - terms @ solution) ** 2 / variance
        # Outliers fade out, so that a poor first round does not lose the good readings for good.
        kept = 1 / np.maximum(squares / _OUTLIER_SDS**2, 1) ** 2
        # Each scatter grows or shrinks by the mean square of the residuals that it is answerable for.
        shares = shapes * scatter[:, None] / variance
        measured = scatter * (shares @ np.minimum(squares, _SCATTER_CUT**2))
        share_of_prior = prior_readings / 2
        scatter = (measured + share_of_prior * prior * shares.mean(axis=1)) / (
            shares.sum(axis=1) + share_of_prior * shares.mean(axis=1)
        ) if volume_m3.size else prior  # fmt: skip
        scatter = np.maximum(scatter, (_READING_SD * scale_m3) ** 2)
    course, start = scatter.tolist()
    return PhaseSums(
        matrix=total.tolist(), vector=target.tolist(), course_variance=course, start_variance=start
    ), solution


def _solve(sums: PhaseSums) -> tuple[Floats, Floats]:
    covariance = np.linalg.inv(np.array(sums.matrix)).astype(np.float64)
    return covariance @ np.array(sums.vector), covariance


def _misses(terms: Floats, volume_m3: Floats, sums: PhaseSums, solution: Floats, scale_m3: float) -> Floats:
    """1 for a reading far above the line, -1 for one far below, and otherwise 0."""
    residual_m3 = volume_m3 - terms @ solution
    variance = _variances(terms, sums.course_variance, sums.start_variance, scale_m3)
    variance += ((terms @ _solve(sums)[1]) * terms).sum(axis=1)
    return np.where(residual_m3**2 > _OUTLIER_SDS**2 * variance, np.sign(residual_m3), 0.0)


def _first_of_a_move(
    terms: Floats, volume_m3: Floats, segment: Ints, sums: PhaseSums, solution: Floats, scale_m3: float
) -> int | None:
    """The reading from which on another stop and start level would fit best, if they fit far better: a score test."""
    sd_m3 = np.sqrt(_variances(terms, sums.course_variance, sums.start_variance, scale_m3))
    residual = np.clip((volume_m3 - terms @ solution) / sd_m3, -_OUTLIER_SDS, _OUTLIER_SDS)
    # The readings of one fill share its errors.
    weight, levers = 1 / np.bincount(segment)[segment], terms[:, :2] / sd_m3[:, None]
    score = (levers * (weight * residual)[:, None])[::-1].cumsum(axis=0)[::-1]
    information = (weight[:, None, None] * levers[:, :, None] * levers[:, None, :])[::-1].cumsum(axis=0)[::-1]
    variance = information + information @ _solve(sums)[1][:2, :2] @ information + np.eye(2) / scale_m3**2
    chi_square = (score * np.linalg.solve(variance, score[:, :, None])[:, :, 0]).sum(axis=1)
    chi_square *= weight[::-1].cumsum()[::-1] >= _LEAST_FILLS
    return int(chi_square.argmax()) if chi_square.max() > _MOVED_CHI_SQUARE else None


def _band(well: WetWell, sums: PhaseSums) -> Band | None:
    """None if the level does not rise through the fills, as when the sensor has frozen."""
    solution, covariance = _solve(sums)
    # The best straight line is the solution given that c is zero.
    straight = solution - covariance[:, 2] / covariance[2, 2] * solution[2]
    given = covariance - np.outer(covariance[2], covariance[2]) / covariance[2, 2]
    bands = []
    for (stop_m3, start_m3, _), doubt in ((straight, given), (solution, covariance)):
        rise_m3, error_m3 = start_m3 - stop_m3, (doubt[0, 0] + doubt[1, 1] - 2 * doubt[0, 1]) ** 0.5
        if rise_m3 < _OUTLIER_SDS * error_m3:
            return None
        # A high start makes a long fill, which holds more of the readings.
        mean_m3 = max(rise_m3 - sums.start_variance / rise_m3, rise_m3 / 2)
        bands.append(
            Band(
                stop_m3=float(stop_m3),
                start_m3=float(stop_m3 + mean_m3),
                error=float(error_m3 / rise_m3),
                start_sd_m3=sums.start_variance**0.5,
                measured=True,
            )
        )
    # The mean of φ (1 - φ) is a sixth.
    per_m3 = 1 / (6 * bands[1].rise_m3)
    if solution[2] * per_m3 < -max(_CLEAR_BULGE_SDS * float(covariance[2, 2]) ** 0.5 * per_m3, _LEAST_BULGE):
        # Fills that end faster than they begin were ended by pulses of inflow, which go on into the runs.
        return replace(bands[1], error=float(np.hypot(bands[1].error, _PULSES_PER_SAG * solution[2] * per_m3)))
    bulged = _with_sewer(well, bands[1], float(solution[2]) * per_m3, float(covariance[2, 2]) ** 0.5 * per_m3)
    return bands[0] if bulged is bands[1] else bulged


def _offsets(terms: Floats, volume_m3: Floats, segment: Ints, sums: PhaseSums, scale_m3: float, size: int) -> Floats:
    """How far each fill's own start lay above the mean, by its readings, and the variance of that."""
    solution, phase = _solve(sums)[0], terms[:, 1]
    residual_m3, variance = volume_m3 - terms @ solution, _variances(terms, sums.course_variance, 0.0, scale_m3)
    precision = 1 / sums.start_variance + np.bincount(segment, phase**2 / variance, size)
    offset_m3 = np.bincount(segment, phase * residual_m3 / variance, size) / precision
    # A fill with a wild reading did not go from the usual stop to the usual start.
    wild_m3 = np.bincount(segment, np.abs(_misses(terms, volume_m3, sums, solution, scale_m3) * residual_m3), size)
    return np.array([offset_m3, 1 / precision + (2 * wild_m3) ** 2])


def _with_sewer(well: WetWell, plain: Band, bulge: float, bulge_error: float) -> Band:
    """`plain` with the sewer's storage allowed for. `bulge` is the mean fullness over time, less the usual one half.

    If a fill takes in T times the well's own volume, and the sewer joins in from a share a of the way up, the level
    lingers near the top: bulge = a (T - 1) / (2 T).
    """
    stated = inlet_share(well, plain.stop_m3, plain.start_m3)
    if stated is None and bulge < max(_CLEAR_BULGE_SDS * bulge_error, _LEAST_BULGE):
        return plain
    share = stated or _USUAL_INLET_SHARE
    in_sewer = min(max(2 * bulge / share, 0.0), _MOST_HIDDEN)
    doubt = np.hypot(2 * bulge_error / share, 0.0 if stated else _HIDDEN_SD * in_sewer) / (1 - in_sewer)
    return Band(
        stop_m3=plain.stop_m3,
        start_m3=plain.start_m3,
        error=float(np.hypot(plain.error, doubt)),
        start_sd_m3=plain.start_sd_m3,
        hidden=1 / (1 - in_sewer),
        hidden_error=float(doubt),
        measured=True,
    )
