"""The cells in which a faulty source may get a wrong answer. Each key is a phrase of the README's limits."""

import re

import numpy as np

import disttest as dt
from tests.conformance.models import MISSING, MODELS, WRONG_WEIGHTS
from tests.conformance.sources import SOURCES

#: The repeats and pairs with which the audit must see the matrix's faults, and the same for a model's draws.
_EVIDENCE = 500


def _is_unsearched(cell, result):
    if cell["fault"] != MISSING or SOURCES[cell["source"]].plain:
        return False
    makes_items = ("lookup" in cell or cell["source"] == "model") and (
        "move" in cell or ("proposal" not in cell and MODELS[cell["items"]].form != "integer")
    )
    if isinstance(result, dt.SamplerCheck):
        is_searched = makes_items and cell.get("search") != "0"
        return not (is_searched or "uniform" in cell or cell.get("proposal") == "a model")
    is_cut = "search" in cell or "max_draws" in cell or cell.get("lookup_cost") == "dear"
    return is_cut or not makes_items or MODELS[cell["items"]].form == "integer"


def _has_its_total_anyway(cell, result):
    covered = (
        "uniform" in cell or "total" in cell or cell.get("proposal") == "a model" or cell["source"] == "model"
    )
    return cell["fault"] == MISSING and covered and not isinstance(result, dt.SamplerCheck)


def _has_few_draws(cell, result):
    if cell["source"].startswith("lookup"):
        return result.cost.total < _EVIDENCE
    if isinstance(result, dt.SamplerCheck) or not result.audit:
        return False
    read = re.findall(r"(?:repeats read|pairs): ([\d,]+)", result.audit.detail)
    return cell["source"] != "chains" and sum(int(count.replace(",", "")) for count in read) < _EVIDENCE


LIMITS = {
    "An item that never comes leaves no trace": _is_unsearched,
    "The search compares totals": _has_its_total_anyway,
    "A job audits only the draws that it takes": _has_few_draws,
    "Saved chains are tested only asymptotically": lambda cell, result: (
        cell["source"] == "chains" and cell["fault"] in (WRONG_WEIGHTS, MISSING)
    ),
    "Runs show no items": lambda cell, result: (
        cell["source"] == "runs" and cell["fault"] in (WRONG_WEIGHTS, MISSING)
    ),
}


def _is_out_of_sight(cell):
    model = MODELS[cell["items"]]
    has_no_move = model.form in ("integer", "numeral") and not cell["size"]
    return cell["fault"] == MISSING and (cell["steps"] or has_no_move or np.count_nonzero(model.p) > 2000)


KERNEL_LIMITS = {
    "A kernel is judged only on the states that it reaches": _is_out_of_sight,
    "a few thousand steps show little": lambda cell: cell["fault"] == WRONG_WEIGHTS and cell["steps"],
}


def limit_of(cell, result):
    if cell["source"] == "kernel":
        return next((phrase for phrase, holds in KERNEL_LIMITS.items() if holds(cell)), None)
    return next(
        (phrase for phrase, holds in LIMITS.items() if result is not None and holds(cell, result)), None
    )
