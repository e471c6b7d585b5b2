"""Whether a model's ``sample`` follows its ``log_probability``, on the draws that a job took from it.

Only tests of those draws can reject, since a model that is right on its own draws serves a job whatever it
says of other items. A target with no sampler rests on its proposal alone. So there a few more items are
scored too, and if anything looks amiss, more draws are taken.
"""

import math

import numpy as np

from disttest.audit.check import Case, Check, audit_rate
from disttest.audit.fit.comparison_draws import imitate
from disttest.audit.fit.verdict import judge_unordered
from disttest.audit.judgement import Judgement
from disttest.audit.statistics.counts import CountTest
from disttest.audit.statistics.evidence import Evidence, least_of, weigh
from disttest.audit.statistics.repeats import Repeats
from disttest.results.faults import Fault, sentences
from disttest.results.finding import MODEL, Finding
from disttest.testers.outcomes import Verdict
from disttest.testers.tester import Tester
from reductions.arrays import Floats, Items, safe_log
from reductions.errors import InconsistentWeights
from reductions.estimators.total import Interval
from reductions.oracles.sample import Sample
from reductions.proposals.model import Model
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import join_items
from reductions.sources.meter import Meter
from reductions.sources.recorded import from_draws
from reductions.sources.space import Space

#: How many draws a job takes depends on what they were. So they are judged at the last of these lengths that
#: they reach, which share the rate.
_LENGTHS = (2 ** (np.arange(16, 49) / 4)).astype(int)
# No guarantee rests on these: the p-values at which more draws are taken and a note is given, the most scores
# for each draw, and their tolerance.
_AMISS, _NOTED, _SCORES, _SLACK = 0.1, 1e-4, 2, 0.01


class ModelFit(Check):
    def applies(self, case: Case) -> bool:
        return super().applies(case) and case.call.options.audit and not case.thorough and bool(_models(case))

    def share(self, case: Case) -> float:
        return audit_rate(case.delta) / len(case.call.runs)

    def judge(self, case: Case, rate: float) -> Judgement | None:
        rng, doubts, noise = case.run.audit_rng, [], case.noise + case.meter.facts.tolerance
        for role, model in (models := _models(case)).items():
            if sum(map(len, model.drawn)) < _LENGTHS[0]:
                continue
            each, seen = rate / len(models) / len(_LENGTHS), _of_draws(model, noise, rng)
            if seen.p_value > each and not case.source.has_sampler:
                doubt = _of_other_items(model, rng)
                if min(seen.p_value, 5 * (doubt.p_value or 1)) <= _AMISS and model.room:
                    model.draw(model.room, rng)
                    seen, doubt = _of_draws(model, noise, rng), _of_other_items(model, rng)
                if doubt.rejects:
                    doubts.append(Fault.MODEL_DOUBTED.say(role=role, seen=doubt.detail.partition(". ")[0]))
            if seen.p_value <= each:
                detail = sentences(Fault.MODEL_DEFIED.say(role=role, seen=seen.sentence), Fault.MEND_MODEL)
                found = Finding(Verdict.REJECT, rate * seen.p_value / each, detail, MODEL)
                return Judgement(found, spoils_floor=role == "proposal")
        detail = sentences(*doubts, Fault.MEND_MODEL)
        return Judgement(Finding(Verdict.INCONCLUSIVE, None, detail, MODEL)) if doubts else None


def _models(case: Case) -> dict[str, Model]:
    tester = case.call.question
    reference = tester.reference if isinstance(tester, Tester) and case.at == 0 else None
    roles = {"proposal": case.meter.facts.proposal, "reference": reference}
    return {role: model for role, model in roles.items() if isinstance(model, Model)}


def _first_draws(model: Model) -> Sample:
    logs = np.concatenate([sample.log_probabilities for sample in model.drawn])
    count = _LENGTHS.max(where=len(logs) >= _LENGTHS, initial=0)
    return Sample(join_items([sample.items for sample in model.drawn])[:count], logs[:count])


def _of_draws(model: Model, noise: float, rng: np.random.Generator) -> Evidence:
    """Which items repeat, how many do, their counts, and two laws that are fitted to the first draws."""
    items, logs = (drawn := _first_draws(model)).items, drawn.log_probabilities
    (keys, fresh), error = Catalogue().add(items), model.rounding + noise
    repeats, few = Repeats(keys, logs, error), 2 * fresh.sum() <= len(keys)
    learned = None if few else imitate(items[: len(items) // 2], rng)
    rivals = [_pooled(items), learned.log_probabilities(items[len(items) // 2 :]) if learned else logs[:0]]
    # Under q, the likelihood ratio of any other law to q has mean at most 1. A hundredth is never staked.
    gains = (scores - logs[len(logs) - len(scores) :] - 2 * error for scores in rivals)
    wealths = np.array([np.logaddexp(math.log(0.01), math.log(0.99) + one).sum() for one in gains])
    return least_of(
        [
            weigh(repeats.on_powers() | repeats.on_counts()),
            weigh(repeats.on_pace(Interval(0.0, 0.0))),
            Evidence(CountTest(keys, logs, error).p_value(None) if few else 1.0, Fault.UNEVEN),
            weigh({Fault.OUTDONE: wealths}),
        ]
    )


def _pooled(items: Items) -> Floats:
    """The scores of the later rows, if every entry followed the frequencies of the first rows' entries."""
    space, first = Space.of(items[: len(items) // 8]), len(items) // 8
    if space.layout is None or (cells := space.to_cells(items)[0]).dtype == object:
        return np.empty(0)
    values, counts = np.unique(cells[:first], return_counts=True)
    places = np.minimum(np.searchsorted(values, cells[first:]), len(values) - 1)
    scores = safe_log(counts[places] / counts.sum() * (values[places] == cells[first:])).sum(axis=1)
    return np.where(space.to_cells(items[first:])[1], scores, -np.inf)


def _of_other_items(model: Model, rng: np.random.Generator) -> Finding:
    """By the bets of ``check_sampler``."""
    items, logs = (drawn := _first_draws(model)).items, drawn.log_probabilities
    try:
        log = from_draws(items, logs, log=True, lookup=model.log_probabilities, weight_tolerance=_SLACK)
        fork = Meter(log, rng=rng).fork(_SCORES * len(items), rng)
        return judge_unordered(log, fork, log.draws, _NOTED)
    except InconsistentWeights as error:
        # The job has no need of scores that agree more closely.
        return Finding(Verdict.INCONCLUSIVE, None, str(error))
