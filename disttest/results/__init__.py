"""The records that the public functions return, and their wording."""

from disttest.results.check import KernelCheck, SamplerCheck
from disttest.results.finding import Finding
from disttest.results.records import Decision, Estimate, Result, Row, TotalEstimate, TotalRatio

__all__ = [
    "Decision",
    "Estimate",
    "Finding",
    "KernelCheck",
    "Result",
    "Row",
    "SamplerCheck",
    "TotalEstimate",
    "TotalRatio",
]
