import numpy as np

from tests.support import shapes

SIZE = 10**6
NAMES = {
    "flat": "flat",
    "half-zero": "half of them zero",
    "lognormal": "lognormal, σ = 2",
    "zipf": "Zipf(1)",
    "giant": "one item with half the weight",
}


def named_weights(size=SIZE):
    found = {NAMES[name]: weights for name, weights in shapes(size).items()}
    return found | {"five items with nearly all of it": np.r_[[1000.0 * size] * 5, np.ones(size - 5)]}


def table(header, rows):
    lines = ["| " + " | ".join(map(str, line)) + " |" for line in [header, *rows]]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def share(flags):
    return f"{sum(flags)}/{len(flags)}"


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def fewest(good_enough, most):
    """The first count, on a grid of ratio √2, at which a peer is good enough."""
    counts = (round(16 * 2 ** (step / 2)) for step in range(100))
    found = next(count for count in counts if count > most or good_enough(count))
    return f"{found:,}" if found <= most else f"over {most:,}"
