"""The guide's script on distilgpt2: one run of each job, since a sequence takes tens of milliseconds."""

import runpy
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import torch

import disttest as dt
from tests.benchmarks.common import table

guide = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/language_model.py")))


def cells(result):
    """A proposal's draws are each looked up once, so the sequences are the greater of the two counts."""
    if isinstance(result, dt.TotalEstimate):
        estimate, (low, high) = result.log_estimate, result.log_interval
    else:
        estimate, (low, high) = result.estimate, result.interval
    sequences = max(result.cost.proportional, result.cost.lookups)
    return f"{estimate:.3f} ({low:.3f} to {high:.3f})".replace("inf", "∞"), f"{sequences:,}"


def masked_decoder(logits, texts):
    masked, target = guide.constrained(logits, np.array(["e" not in text.lower() for text in texts]))
    yield 'no "e": ln Z', *cells(dt.estimate_total(target, rng=0))
    yield 'no "e": distance', *cells(dt.estimate_distance(target, masked, rng=0))
    yield 'no "e": KL(target ‖ decoder)', *cells(dt.estimate_divergence(target, masked, rng=0))
    yield 'no "e": KL(decoder ‖ target)', *cells(dt.estimate_divergence(masked, target, rng=0))


def two_models(logits):
    first, second = guide.decoder(logits), guide.decoder(guide.load("openai-community/gpt2")[0])
    yield "distance to gpt2", *cells(dt.estimate_distance_between(first, second, rng=0))
    yield "KL(distilgpt2 ‖ gpt2), ε = 0.25", *cells(dt.estimate_divergence(first, second, 0.25, rng=0))


def servers(logits):
    model = guide.decoder(logits)
    for name, served in (
        ("top-k 50", guide.top_k(logits, 50)),
        ("temperature 0.9", lambda rows: logits(rows) / 0.9),
        ("no fault", logits),
    ):
        rows = guide.decoder(served).draw(1000, np.random.default_rng(1)).items
        yield f"server with {name}", guide.check_server(rows, model, rng=0).verdict, f"{len(rows):,}"


def run():
    torch.set_num_threads(1)
    warnings.simplefilter("ignore", dt.DisttestWarning)
    logits, texts = guide.load("distilbert/distilgpt2")
    rows = [*masked_decoder(logits, texts), *two_models(logits), *servers(logits)]
    return table(["job", "result", "sequences"], rows)
