"""Identity to a reference, in the revealing model (Onak and Sun) and the dual (Canonne and Rubinfeld)."""

import math

import attrs
import numpy as np

from disttest.testers.distance import distance_statistic, tolerance_gap
from disttest.testers.goals import Goal
from disttest.testers.outcomes import NOISE_SHARE, Ruling, Verdict, Witness
from disttest.testers.ratios import ratio_draws, ratio_tester
from disttest.testers.repeats import repeat_tester
from disttest.testers.statistic import Statistic
from disttest.testers.tester import Oracles, Outcome, Stopping, Tester
from disttest.testers.witnesses import RoundingAllowance, draws_from_both, search, second_as_reference
from reductions.arrays import Floats, Items
from reductions.checks import check_accuracy, check_count
from reductions.estimators.total import UNKNOWN, Interval
from reductions.oracles.band import Band
from reductions.oracles.oracle import RevealingOracle
from reductions.oracles.reference import Reference, UniformReference
from reductions.oracles.sample import Sample
from reductions.sources.items import item_at

#: A glance can only reject, and is never wrong. This sets how long it looks.
_GLANCE_MISSES = 0.05


def identity_draws(log_width: float, epsilon: float, delta: float, *, dual: bool) -> float:
    """Draws from p, and in the dual model as many from q, that find a witness when TV ≥ ε.

    An item that is no witness has min(p/q, q/p) ≥ 1 − g, where g = 1 − e^(−width) = 2τ/(1+τ).
    Revealing: TV ≤ β + (1−β)g for the witnesses' mass β, so β ≥ (ε − g)/(1 − g).
    Dual: 2·TV ≤ (1−g)(a+b) + g(1+TV) for their masses a under p and b under q, and all the draws miss
    with probability at most (1 − (a+b)/2)^(2m).
    """
    gap = -math.expm1(-log_width)
    excess = epsilon - gap * (1 + epsilon) / 2 if dual else epsilon - gap
    if excess <= 0:
        return math.inf
    return math.ceil(math.log(delta) / math.log1p(-min(excess / (1 - gap), epsilon)) / (2 if dual else 1))


def identity_tester(
    oracle: RevealingOracle, reference: Reference, epsilon: float, delta: float, *, draws: int | None = None
) -> Ruling:
    """Accept p = q always, and reject TV ≥ ε with probability 1 − δ, for any answers within the band.

    At τ = ε/2 the dual count is under ⌈ln(1/δ)/ε⌉. The revealing count follows the answers. It is about
    2 ln(1/δ)/ε if Ŵ = W, and grows to ⌈ln δ / ln(1 − ε²/(2−ε))⌉ as Ŵ falls to (1−τ)W. So Onak and Sun's
    ⌈6/ε⌉, which is proved for noise 1 + ε/3, is unsound here. ``draws`` overrides the count, and voids the
    guarantee, so that such a count can be studied.

    Proof for the revealing model: min(1, q/p) has mean 1 − TV under p, so when TV ≥ ε the product of
    min(1, q/p)/(1 − ε) over the draws ever reaches 1/δ with probability at most δ (Ville's inequality).
    A draw whose ln(p̂/q) is d above the band's lower end has q/p ≥ e^(−d). So the product has reached 1/δ
    once the draws number ``identity_draws``, with their mean d in place of the band's width.
    """
    check_accuracy(epsilon, delta)
    band, dual = oracle.band.over(reference.band), draws_from_both(oracle, reference)
    allowed_rounding = RoundingAllowance(epsilon)
    judged, sum_of_heights = 0, 0.0

    def slack() -> float:
        # Capped, so that coarse rounding cannot use up the room between g and ε.
        room = -math.log1p(-epsilon) - band.log_width
        # A band that leaves little room is wide, and holds the noise unless Ŵ is at its very edge.
        noise = 2 * NOISE_SHARE * epsilon * (room > epsilon / 2)
        return min(oracle.rounding + reference.rounding + noise, max(room / 4, epsilon**2 / 100))

    def needed() -> float:
        if draws is not None:
            return check_count("draws", draws)
        width = band.log_width
        if judged and not dual:
            error = oracle.rounding + reference.rounding + NOISE_SHARE * epsilon
            width = min(width, sum_of_heights / judged + error)
        return identity_draws(width + slack(), epsilon, delta, dual=dual)

    def judge(items: Items, answers: Floats, targets: Floats) -> Witness | None:
        nonlocal judged, sum_of_heights
        excess = answers - targets
        with np.errstate(invalid="ignore"):
            sum_of_heights += float(np.maximum(excess - band.log_low, 0).sum())
            judged += len(excess)
            outside = np.fmax(excess - band.log_high, band.log_low - excess)
        at = allowed_rounding.first_beyond(outside, slack(), oracle.rounding + reference.rounding)
        return None if at is None else Witness(item_at(items, at), float(answers[at]), float(targets[at]))

    if needed() == math.inf and not oracle.held:
        raise ValueError(f"the oracle's band is too wide for epsilon={epsilon:g}: estimate W more closely")
    return allowed_rounding.qualified(search(oracle, reference, judge, needed))


@attrs.frozen
class IdentityTester(Tester):
    """With no ``reference``, the second oracle takes its place."""

    epsilon: float
    #: Whether draws from the reference can be judged too.
    dual: bool
    waits_for_repeats: bool = attrs.field(init=False)

    @waits_for_repeats.default
    def _waits(self) -> bool:
        return self.reference is not None and not self.dual

    def forecast(
        self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None, held: float = 0
    ) -> float:
        sources = 2 if self.reference is None else 1
        each = identity_draws(sources * band.log_width, self.epsilon, delta, dual=self.dual)
        return each * sources * (2 if self.dual else 1)

    def forecast_without_total(self, delta: float, rounding: float) -> float:
        sources = 2 if self.reference is None else 1
        return 2 * sources * ratio_draws(self.epsilon, delta) if self.dual else math.inf

    def lookup_share(self, *, with_total: bool) -> float:
        paired = self.dual or self.reference is None
        return 1 / 2 if paired and not isinstance(self.reference, UniformReference) else 0.0

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Ruling:
        if not stopping.held_only:
            # Its count depends on the band, so its draws must be fresh.
            for oracle in oracles:
                oracle.draw(oracle.held)
        return identity_tester(oracles[0], self._reference(oracles), self.epsilon, delta)

    def without_total(self, oracles: Oracles, delta: float, stopping: Stopping) -> Ruling:
        test = ratio_tester if self.dual else repeat_tester
        return test(oracles[0], self._reference(oracles), self.epsilon, delta)

    def glance(self, oracles: Oracles, delta: float) -> Ruling:
        if self.reference is None and oracles[0].held:
            # Each draw would cost a lookup.
            return Ruling(Verdict.INCONCLUSIVE)
        ruling = ratio_tester(oracles[0], self._reference(oracles), self.epsilon, _GLANCE_MISSES)
        return Ruling(Verdict.INCONCLUSIVE) if ruling.verdict is Verdict.ACCEPT else ruling

    def as_mean(self, items: Items) -> tuple[Statistic, Goal[Outcome]]:
        if self.reference is None:
            return super().as_mean(items)
        return distance_statistic(self.reference), tolerance_gap(0, self.epsilon)

    def implied_total(self, sample: Sample, rounding: float) -> Interval | None:
        if self.reference is None:
            return None
        ratios = sample.log_probabilities - self.reference.log_probabilities(sample.items)
        span = 2 * (rounding + self.reference.rounding + NOISE_SHARE * self.epsilon)
        if ratios.max() == math.inf or np.ptp(ratios) > span:
            return None
        return Interval(ratios.max() - span, ratios.min() + span) if self.normalised else UNKNOWN

    def _reference(self, oracles: Oracles) -> Reference:
        if self.reference is not None:
            return self.reference
        if self.dual and oracles[1].held:
            # Each draw of the first log will be paired off with one of the second.
            oracles[0].draw(max(0, oracles[0].held - oracles[1].held))
        return second_as_reference(oracles)
