"""A bench for testers: how many draws they need, and what an estimated W does to them."""

from disttest.studies import instances
from disttest.studies.api import calibrate, complexity, robustness, scaling
from disttest.studies.instances.instance import Instance
from disttest.studies.results import Results, load
from disttest.studies.subjects.built_in import BASELINES, SUBJECTS
from disttest.studies.subjects.subject import Subject
from reductions.oracles.noise import adversarial_noise, random_noise

__all__ = [
    "BASELINES",
    "SUBJECTS",
    "Instance",
    "Results",
    "Subject",
    "adversarial_noise",
    "calibrate",
    "complexity",
    "instances",
    "load",
    "random_noise",
    "robustness",
    "scaling",
]
