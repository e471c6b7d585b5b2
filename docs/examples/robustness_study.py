"""Put a tester of your own beside the built-in one, and see how wrong Ŵ may be before each breaks."""

import math

import numpy as np

from disttest import studies


def strict_identity(oracle, reference, epsilon, delta):
    """Accept unless a draw is off by more than ε/4: a bet that Ŵ is better than promised."""
    sample = oracle.draw(math.ceil(2 * math.log(1 / delta) / epsilon))
    log_ratios = sample.log_probabilities - reference.log_probabilities(sample.items)
    return bool(np.all(np.abs(log_ratios) <= epsilon / 4))


def main():
    results = studies.robustness(
        studies.instances.zipf(500), testers=["identity", strict_identity], trials=10, jobs=1
    )
    print(results.findings[0])
    print("The strict tester bears a Ŵ that is 8% too high:", results.held["strict_identity"].high >= 0.08)


if __name__ == "__main__":
    main()
