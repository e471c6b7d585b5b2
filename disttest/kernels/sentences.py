import enum


class Fault(enum.Enum):
    def say(self, **facts: object) -> str:
        return str(self.value).format(**facts)

    # Markov kernels.
    ONTO_ZERO = (
        "{step}, which has weight zero. The step probably lets through a proposal that breaks a constraint "
        "or leaves the space: it must stay where it is instead. If lookup's weights can underflow, give "
        "their logarithms, with log=True"
    )
    LEANS_HEAVY = "It favours heavier states, as it would at too low a temperature"
    LEANS_LIGHT = "It favours lighter states, as it would at too high a temperature"
    KERNEL_BUGS = (
        "The usual causes are a Hastings ratio that is missing or upside down, a proposal that is reflected "
        "or drawn again at a boundary, an update from stale or wrong neighbours, and a lookup that is not "
        "the step's target or lacks log=True"
    )
    NOT_REVERSIBLE = (
        "A right kernel need not be reversible, as a sweep in fixed order is not: for such a one, leave out "
        "reversible=True"
    )
    TOO_LARGE = (
        "too few steps stayed among known states to judge the kernel. Start from likely states, check it on "
        "a smaller instance, of up to a few thousand states, or allow more steps"
    )
    OR_REVERSIBLE = "If its moves are local and it should satisfy detailed balance, pass reversible=True"
    REAL_STATES = "the states look real-valued, so they never come again, and disttest is for discrete ones"
    NEVER_MOVES = (
        "step never moved (steps taken: {steps:,}). It may return its old states or nothing, reject every "
        "proposal, or reseed itself, or start may be a trap: try it from other states, or with more steps"
    )
    FEW_MOVES = (
        "the moves between known states numbered only {count:,}, so the check could see little: try a "
        "flatter target, a smaller instance or more steps"
    )
    RESEEDS = (
        "step made the same random choices in each call, so it probably reseeds itself, and cannot be "
        "judged: take its randomness from the rng that it is given"
    )
    DETERMINISTIC = (
        "step always took a given state to the same place. If it is meant to be random, it probably reseeds "
        "itself: take its randomness from the rng that it is given"
    )
    SHARES_CHOICES = (
        "step seems to share a random choice across its batch, which is no fault, so it was given one state "
        "to a call. A choice for each state would make the check quicker"
    )
    NEARLY_REJECTED = (
        "there are signs of a fault, short of proof (p = {p_value:.1g}): more steps would decide it"
    )
    UNREACHED = "the steps reached only {count:,} of the {size} states"
    UNLINKED = (
        "the steps linked {count:,} states, and never joined them to others from start, such as {state}, "
        "which weigh {times:.2g} times as much in all"
    )
    WEIGHT_BESIDE = (
        "the steps reached {count:,} states, and never others one move away, such as {state}, which weigh at "
        "least {times:.2g} times as much in all"
    )
    CONFINED = (
        "Either the kernel cannot reach those, or it is too slow to, or lookup or size counts states that "
        "are impossible"
    )


def sentences(*parts: Fault | str | None) -> str:
    return ". ".join(part.say() if isinstance(part, Fault) else part for part in parts if part)
