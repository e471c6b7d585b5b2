"""The robustness lab: what an estimated W does to a tester, and what a good estimate costs."""

from disttest.studies import instances
from disttest.studies.api import calibrate, robustness, scaling
from disttest.studies.instances.instance import Instance
from disttest.studies.results import Results, load
from disttest.studies.robustness_study.subjects import SUBJECTS, Subject
from reductions.oracles.noise import adversarial_noise, random_noise

__all__ = [
    "SUBJECTS",
    "Instance",
    "Results",
    "Subject",
    "adversarial_noise",
    "calibrate",
    "instances",
    "load",
    "random_noise",
    "robustness",
    "scaling",
]
