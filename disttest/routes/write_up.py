"""From a tester's outcome to the record that the user gets."""

from collections.abc import Sequence
from typing import Any, TypeVar

import attrs

from disttest.jobs.options import Options
from disttest.results import Decision, Estimate, Result
from disttest.routes.chains import CHAIN_ASSUMPTIONS, is_chains
from disttest.routes.jobs import Outcome
from disttest.routes.side import INDEPENDENT, Side
from disttest.testers.outcomes import Measurement, Ruling
from reductions.errors import warn
from reductions.sources.meter import Cost

Record = TypeVar("Record", bound=Result)


@attrs.frozen
class Finished:
    """A tester's outcome, and the fields that every two-stage result has."""

    outcome: Outcome
    fields: dict[str, Any]
    sides: Sequence[Side]

    def as_estimate(self, quantity: str, unit: str | None, *assumptions: str, scale: float = 1) -> Estimate:
        """``scale`` is what ε is a share of."""
        found = self.outcome
        assert isinstance(found, Measurement)
        fields = self._fields(assumptions)
        if not found.complete or self.sides[0].is_log:
            low, high = found.interval
            fields["epsilon"] = max(found.estimate - low, high - found.estimate) / scale
        return Estimate(
            quantity=quantity, unit=unit, estimate=found.estimate, interval=found.interval, **fields
        )

    def as_decision(self, accepts: str, rejects: str, unit: str | None, *assumptions: str) -> Decision:
        found = self.outcome
        assert isinstance(found, Ruling)
        fields = self._fields(assumptions) | attrs.asdict(found, recurse=False)
        return Decision(accepts=accepts, rejects=rejects, unit=unit, **fields)

    def _fields(self, assumptions: tuple[str, ...]) -> dict[str, Any]:
        return self.fields | {"assumptions": self.fields["assumptions"] + assumptions}


def shared_fields(sides: Sequence[Side], options: Options) -> dict[str, Any]:
    totals = [side.total for side in sides]
    chains = is_chains(sides[0].source)
    assumptions = [line for side in sides for line in side.assumptions()]
    if chains:
        assumptions = [*CHAIN_ASSUMPTIONS, *(line for line in assumptions if line != INDEPENDENT)]
    assumptions += [line for total in totals if total for line in total.assumptions]
    cost = sum((side.meter.cost for side in sides), Cost())
    return {
        "epsilon": options.epsilon,
        "delta": options.delta,
        "method": " and ".join(dict.fromkeys(total.method for total in totals if total)) or "ratios",
        "cost": cost,
        "tester_cost": cost - sum((side.total_cost for side in sides), Cost()),
        "assumptions": tuple(dict.fromkeys(assumptions)),
        "asymptotic": chains or any(total.asymptotic for total in totals if total),
        "total": totals[0],
        "second_total": totals[1] if len(totals) > 1 else None,
        "model": "dual" if any(side.dual for side in sides) else "revealing",
    }


def announced(result: Record) -> Record:
    """Issue the result's notes as warnings, from the caller of the public function."""
    for note in result.notes:
        warn(note)
    return result
