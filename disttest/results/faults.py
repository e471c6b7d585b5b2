"""Every fault that a check can find, and the sentence for it. Other code handles the values alone.

A message joins what was seen, what it probably means, and what to do.
"""

import enum

_OWN_SEEDS = "give each worker a seed of its own, as numpy's SeedSequence.spawn does"
_CUTS_OFF = "cut off its tail, as top-k or top-p does"
_NOT_JUDGED = "the draws were not judged: run check_sampler"
_OWN_WEIGHTS = "the weights are the reference's own probabilities, so they fit it whatever made the draws"
_CHECK = "Run check_sampler to look for the cause"
_UNMIXED = "the chains have not mixed"


class Fault(enum.Enum):
    """``say`` fills in the facts that a sentence names."""

    def say(self, **facts: object) -> str:
        return str(self.value).format(**facts)

    # What the bets against the weights see.
    INVERTED = "the lighter an item is, the more often it comes"
    LIGHTER = "lighter items come too often for their weights"
    HEAVIER = "heavier items come too often for their weights"
    UNEVEN = "some items keep coming too often for their weights"
    REGULAR = "items come back too seldom for their weights"
    BANDED = "items in some range of weights come too often, next to the others"
    FAVOURED = "items like those that came most keep coming too often for their weights"
    RESTED = "items that came lately come back too seldom"
    TOO_FAST = "items repeat more often than the total weight allows"
    TOO_SLOW = "items repeat less often than the total weight requires"
    TOWARD = "items that the proposal, or a model of the draws, favours come too often for their weights"
    AWAY = "items that the proposal, or a model of the draws, favours come too seldom for their weights"
    MISSED = "items unlike those that the sampler gave before come too seldom for their weights"

    # What a closer look makes of that.
    UNEXPLAINED = _CHECK
    KNOWN_TOTAL = f"Make sure of the size, total or reference. {_CHECK}"
    WRONG_SIGN = (
        "If the weights are energies or -ln p, their sign is wrong: negate them, or read them with beta=1"
    )
    UNRELATED = "the draws show no sign of following their weights"
    WRONG_POWER = (
        "{seen}, as if those were raised to the power {power:.3g}. The sampler may run at {times:.3g} times "
        "the temperature that the weights describe"
    )
    OR_CUT_OFF = f", or {_CUTS_OFF}"
    TOO_COLD = f"The sampler may run too cold, or {_CUTS_OFF}"
    TOO_WARM = "The sampler may run too warm"
    CUT_OFF = "the lightest items never come. The sampler probably cuts off its tail, as top-k or top-p does"
    BY_KIND = "some kinds of item come too often for their weights, and others too seldom"
    FIXED_COLUMNS = "All the draws have one value in column {columns}"
    TOO_RARE = "some items come too seldom for their weights"
    UNEQUAL = "items repeat more often than equally likely ones would"
    MISSING_ITEMS = (
        "only {seen:,} of the {size:,} items came. The sampler misses some items or favours others. If size= "
        "is only a bound, give it as max_size="
    )
    ABSENT_ITEMS = (
        "only {seen:,} of the {size} {what} came. Unless the others have weight zero, the sampler misses "
        "them. If all are equally likely, uniformity_test would decide it"
    )
    MISREAD = "the draws do not fit their weights as they are. They do when {reading}"
    ORDER_UNKNOWN = "Draws that depend on each other can look the same, and their order is lost"
    SAME_SUM = "All the draws have the same sum. If that is meant, lookup must give other rows weight zero"
    PROPOSAL_TRUSTED = "This assumes that the proposal's draws follow its own probabilities"
    REFERENCE_DEFIED = "the weights fit the reference, and the draws do not: {detail}"

    # What the counts of the items show.
    FORBIDDEN = "the item {item} was drawn, and the reference does not have it"
    FROM_ZERO = "The items of an array are 0, 1, 2, ...: if yours start at 1, give the reference as a mapping"
    OTHER_SPELLING = "It does have {other}: if that is the same item, convert one to the other's type"
    A_HEADER = "If that is the header of a file, give header=1 (--header 1)"
    COUNTS_AS_SAMPLES = "If these are counts and not samples, give a Counter, or the items with counts="
    OUTLIER = "{what} was drawn, and the reference gives it a probability of only {chance}"
    BEYOND_SIZE = (
        "items repeat less often than independent draws from so few could. The sampler has more items than "
        "size= says, or draws without replacement"
    )
    NEVER_CAME = "{what} never came"
    TOO_OFTEN = "{what} came too often"
    TOO_SELDOM = "{what} came too seldom"
    SPREAD_OUT = "many items are each a little off, so that the counts vary more than chance allows"
    NO_REFERENCE = "plain samples have no weights to follow: to judge how often they come, give a reference"
    NO_WEIGHTS = (
        "These draws came with no weights, so each item was taken to weigh 1. If they follow some other law, "
        "give them to from_samples"
    )
    ONLY_THOSE_DRAWN = "An item that never came was not judged: for that, give the whole law as a reference"
    TOO_VAST = (
        "the reference is spread over so many items that no number of draws could prove the distance to be "
        "below epsilon. Compare a coarser feature of the items, such as their first digits or their sum"
    )
    UNBOUNDED_ENTROPY = (
        "samples alone give entropy no upper end, since items that never came could hold any amount of it: "
        "give a bound on the number of items (max_size=)"
    )
    REAL_VALUED = (
        "the samples look real-valued, such as {example}, and disttest is for discrete items. Put them in "
        "bins that were fixed beforehand (numpy.digitize), with the bins' probabilities as the reference, or "
        "use scipy.stats.kstest"
    )

    # What the tests of order see.
    ALIKE = "draws {lag:,} apart {likeness} too often"
    UNLIKE = "draws {lag:,} apart {likeness} too seldom"
    SELDOM_SAME = "draws {lag:,} apart are the same item too seldom"
    EARLY_REPEATS = "items come back {when} too often"
    SCARCE_REPEATS = "items repeat less often than any independent draws from so few would"
    DRIFTED = (
        "items come at other rates in the first {count:,} draws than in the rest. The sampler's law probably "
        "changes during the run, as in a burn-in, or the draws of several samplers were joined"
    )
    REPLAYED = "whole runs of draws come twice"
    STAYS_PUT = (
        "every repeat comes straight after the same item, as in a Markov chain that stays put when it "
        "rejects a move, or a sampler that is seeded from the clock. Such repeats say nothing of W. If the "
        "log was grouped by item afterwards, shuffle it. If it is a chain, record several, and label them "
        "with chain="
    )
    CONTINUOUS = "The items also look continuous, and disttest is for discrete ones"

    # Why draws depend on each other.
    WITHOUT_REPLACEMENT = "The sampler probably draws without replacement"
    SORTED_BATCHES = "They come in sorted batches: keep the order in which they were drawn, or shuffle them"
    ANTITHETIC = "Neighbours avoid each other, as antithetic or stratified draws do"
    MOVES_ONLY = "A draw that equals the last is probably dropped, as when a chain records only its moves"
    PADDING = "Nearly all repeats are of the item at index {index:,}, which may be padding"
    DRIFTING = "The likeness is faint and does not fade, so the sampler's law probably changes during the run"
    CORRELATED = (
        "The draws are correlated, as a Markov chain's are. Keep {share} of them, or record several chains, "
        "which from_chains takes as they are"
    )
    SORTED_LOG = "If the log was put in some order afterwards, shuffle it"
    SORTED_STREAM = "If a stream looks sorted, give the finished log as a file"
    INTERLEAVED = (
        "Neighbours are not alike, so {lag:,} chains may be taking turns. If so, from_chains takes them as "
        "they are"
    )
    RESTARTS = (
        "the sequence replays every {lag:,} draws. Unless its generator has so short a period, the sampler "
        f"starts again from one seed at each call, epoch or worker: seed it once, and {_OWN_SEEDS}"
    )
    SHARED_SEED = (
        "whole runs of draws come again {lag:,} draws later. Several workers probably share a seed: "
        f"{_OWN_SEEDS}"
    )
    COPIES = "the draws come in sets of {times} copies. {times} workers probably share a seed: " + _OWN_SEEDS
    EPOCHS = (
        "each of {count:,} items comes once before any comes again. The sampler probably draws without "
        "replacement, in epochs"
    )
    STUCK = (
        "{count:,} draws all gave one item. Unless it has nearly all of the weight, the sampler is stuck or "
        "reuses its seed, and its draws say nothing of the other items. Runs from other seeds or starts "
        "would decide it"
    )

    # Markov chains.
    CHAINS_MISFIT = (
        "next to {rivals}, the chains give {side} states too often, as if the weights were raised to the "
        "power {power:.8g}. Check the chains' temperature, their rule for accepting a move and their burn-in"
    )
    ITEM_MISFIT = "{seen}. Check the rule for accepting a move, and its Hastings ratio"
    COLUMN_MISFIT = "given the rest of the state, column {column} {how}. Check the step that updates it"
    COLUMN_CONSTANT = (
        "column {column} never changes, though lookup gives weight to its other values. Check that some step "
        "updates it, or run the chains for longer. If it is meant to be fixed, give those values weight zero"
    )
    SELDOM_REACHED = (
        "{seen}: {counts}. Either the chains cannot reach it, or they do so seldom and then stay for long"
    )
    CHAINS_TOO_SHORT = (
        "the chains give too little to judge by: they are short for how slowly they move, or their states "
        "seldom come again. Longer chains, or more, would decide it"
    )
    USE_KERNEL = "check_kernel(step, lookup, start) tests the step itself, and needs no mixing"
    SMALL_DELTA = (
        "delta={delta:.3g} is beyond what an asymptotic test can vouch for, so right chains may be rejected "
        "more often than that. check_kernel(step, lookup, start) is exact at any delta"
    )
    FORBIDDEN_STATES = (
        "If lookup gives weight to states that the chains may not take, mend it or pass proposal=None"
    )
    SHORT_OF_PROOF = "This is short of proof (p = {p_value:.1g}): longer chains, or more, would decide it"
    UNMIXED = _UNMIXED
    CHAINS_DISAGREE = (
        _UNMIXED + ": they disagree on the typical {what} (R-hat {r_hat:.3g}). Run them for longer"
    )
    PARTS_DISAGREE = (
        "the chain has not mixed: its parts disagree on the typical {what} (R-hat {r_hat:.3g}). Run it for "
        "longer, or discard more of its burn-in"
    )
    COLUMN_FROZEN = (
        _UNMIXED
        + ": column {column} never changes within a chain, and differs between them. Check that some "
        "step updates it, or run them for longer"
    )
    BURN_IN = "the chains start on {side} items than they end on: discard more of their burn-in"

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

    # Weight that the draws miss.
    FLOOR_TOO_HIGH = (
        "lookups alone show that ln W is at least {floor:.4f}, and {claim} it at most at {upper:.4f}"
    )
    SLIGHT_GAP = "So slight a gap may be a chance miss, or come from draws that are out of proportion"
    MIRROR_UNVISITED = (
        "exchanging the values {first} and {second} in a draw gives a state with about {gain:.2g} times its "
        "weight, yet no draw is like such a state. Lookups alone show that ln W is at least {floor:.4f}"
    )
    MISSED_STATE = "One state that the draws missed is {state}, with log weight {log_weight:.4f}"
    STUCK_IN_A_MODE = (
        "Either the sampler is stuck, and needs scattered starts or tempering, or lookup should give such "
        "states weight zero"
    )
    UNLESS_CONSTRAINED = "If lookup is meant to ignore a constraint that the sampler keeps, pass search=0"
    COLLAPSED = (
        "the estimate of W is little more than the weight of the {count} distinct states seen. That is right "
        "if they hold nearly all the weight, but a sampler that is stuck among them looks the same. Run it "
        "from scattered starts"
    )
    OR_LOOK_UP = ", or give lookup= so that other states are tried"

    # Weights that fit whatever made the draws.
    OWN_WEIGHTS = f"{_OWN_WEIGHTS}, and {_NOT_JUDGED}"
    OWN_WEIGHTS_FIT = (
        _OWN_WEIGHTS + ". {count} draws were about as probable as the reference's, which bounds no distance: "
        "check_sampler tests them further"
    )
    OWN_WEIGHTS_DEFIED = (
        _OWN_WEIGHTS + ". Beside {count} of the reference's draws, {seen}. The sampler probably truncates "
        "(top-k, top-p), has another temperature, or is another model"
    )
    EQUAL_WEIGHTS = (
        "the weights are all equal and few draws repeat, so the weights fit whatever made the draws, and "
        + _NOT_JUDGED
    )
    UNMASKED = (
        "every item drawn from the proposal had a weight equal to its probability, so the two look "
        "identical. If they should differ, log_probability is probably not the law of sample: it must "
        "include any masking, truncation or temperature"
    )

    # What a target with no sampler rests on.
    OUTDONE = "another law, fitted to the first of them, predicts the rest better"
    MODEL_DEFIED = "among the draws from the {role}, {seen}"
    MODEL_DOUBTED = (
        "the {role} may not follow its own probabilities, and this result would then be wrong: {seen}. A "
        "log_probability that is not -inf for impossible items looks the same, and does no harm here"
    )
    MEND_MODEL = (
        "log_probability must be the law of sample, so it must include any masking, truncation or "
        "temperature, and sample must use rng alone. Run check_sampler on the model to look for the cause"
    )
    COPIED_RUNS = (
        "{seen}. They are probably copies, as from workers that share a seed or results that were saved "
        f"twice: count each run once, and {_OWN_SEEDS}"
    )
    PERHAPS_COPIED_RUNS = "{seen}. If they are copies, the interval is too narrow: count each run once"

    # The lookup, and a total that cannot be right.
    MISREPORTED = (
        "the item {item} was drawn with log weight {drawn:.6g}, and lookup gives it {found:.6g}. The sampler "
        "probably breaks a constraint now and then, or weighs some items by another formula: it must give "
        "the weights that lookup does"
    )
    STRAY_WEIGHT = (
        "lookup gave weights like those of the draws to items with {trait}, which none of the first draws "
        "has. If the source cannot give such items, their weight must be zero, and this result is wrong"
    )
    UNKNOWN_ITEM = (
        "lookup raised {error!r}, so it was not used further: it must give weight zero to an item that the "
        "source does not have"
    )
    LOOKUPS_FAILED = "Lookups failed: {error}"
    SEARCH_REFUSED = (
        "the search for missed weight stopped when lookup failed ({error}). Give such items weight zero, or "
        "give a move that keeps to valid items, or pass search=0"
    )
    SLOW_LOOKUP = (
        "lookup is slow, so the search for missed weight was cut to {count:,} lookups. search={count} gives "
        "this result again at any speed, a larger number searches further, and search=0 turns it off"
    )
    SEARCH_ABANDONED = (
        "lookup is far slower on new items than on the draws, so the search for missed weight was abandoned. "
        "The estimates are those of search=0, and search=N allows it N lookups however long they take"
    )
    IMPOSSIBLE_TOTAL = (
        "{what} {weight}, more than the total can be, so the total and this result are wrong. A number given "
        "as total is W itself: for ln W use Total.from_log"
    )


def sentences(*parts: Fault | str | None) -> str:
    """One message, from faults that name no facts and from sentences. Empty parts are left out."""
    return ". ".join(part.say() if isinstance(part, Fault) else part for part in parts if part)
