"""The testers of version-1/own-testers, which the first release wrote. An edit here makes another study."""

from functools import partial

from disttest import studies

DRAWS = 3


def plug_in(oracle, epsilon, delta, shift=0.0):
    return shift - oracle.draw(DRAWS).log_probabilities.mean()


class Shifted:
    def __init__(self, shift):
        self.shift = shift

    def __call__(self, oracle, epsilon, delta):
        return plug_in(oracle, epsilon, delta, self.shift)


def subject(name, run):
    return studies.Subject(name, run, job="entropy", itemwise=False)


TESTERS = [subject("plug-in", partial(plug_in, shift=0.01)), subject("shifted", Shifted(0.05))]
STUDY = {"table": studies.instances.flat(10), "testers": TESTERS, "trials": 4, "seed": 7}
