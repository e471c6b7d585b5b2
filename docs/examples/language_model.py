"""Is a server sampling from distilgpt2, and how biased is a decoder that masks the letter e?

This needs torch and transformers, and takes a few minutes.
"""

import numpy as np
from scipy.special import log_softmax

import disttest as dt

LENGTH, BATCH = 4, 64


def load(name, prompt="The"):
    """A function from rows of tokens to the logits of the next one, and the text of each token."""
    import torch
    from transformers import AutoModelForCausalLM, AutoTokenizer

    tokenizer, network = (
        AutoTokenizer.from_pretrained(name),
        AutoModelForCausalLM.from_pretrained(name).eval(),
    )
    start = tokenizer(prompt, return_tensors="pt").input_ids

    @torch.no_grad()
    def logits(rows):
        tokens = torch.cat([start.expand(len(rows), -1), torch.tensor(rows)], dim=1)
        return network(tokens, logits_to_keep=1).logits[:, -1].numpy()

    return logits, [tokenizer.decode([token]) for token in range(len(tokenizer))]


def decoder(logits):
    """The model that picks LENGTH tokens, each by the softmax of its logits."""
    scores = {}

    def walk(count, choose):
        rows, logs = np.empty((count, 0), int), np.zeros(count)
        for place in range(LENGTH):
            prefixes, which = np.unique(rows, axis=0, return_inverse=True)
            options = log_softmax(logits(prefixes), axis=1)[which.ravel()]
            tokens = choose(place, options)
            rows, logs = np.column_stack([rows, tokens]), logs + options[np.arange(count), tokens]
        scores.update(zip(map(tuple, rows.tolist()), logs, strict=True))
        return rows

    def sample(count, rng):
        def choose(place, options):
            sums = np.exp(options).cumsum(axis=1, dtype=float)
            return (sums < rng.random((len(sums), 1)) * sums[:, -1:]).sum(axis=1)

        return np.vstack([walk(min(BATCH, count - at), choose) for at in range(0, count, BATCH)])

    def log_probability(rows):
        keys = list(map(tuple, rows.tolist()))
        new = np.array([key for key in keys if key not in scores])
        for part in (new[at : at + BATCH] for at in range(0, len(new), BATCH)):
            walk(len(part), lambda place, options, part=part: part[:, place])
        return np.array([scores[key] for key in keys])

    return dt.from_model(sample, log_probability)


def top_k(logits, k):
    def truncated(rows):
        values = logits(rows)
        return np.where(values >= np.partition(values, -k)[:, [-k]], values, -np.inf)

    return truncated


def check_server(rows, model, rng=None):
    """``rows`` are the tokens that the server gave, a row for each request."""
    log = dt.from_draws(rows, lookup=model.log_probabilities, log=True)
    # The search for missed weight would take many more passes through the network.
    return dt.identity_test(log, model, search=0, rng=rng)


def constrained(logits, allowed):
    """The decoder that masks tokens as it goes, and the model conditioned on using only allowed tokens."""
    model, masked = decoder(logits), decoder(lambda rows: np.where(allowed, logits(rows), -np.inf))

    def weight(rows):
        return np.where(allowed[rows].all(axis=1), model.log_probabilities(rows), -np.inf)

    # Masking only raises a probability, so weight / proposal is at most 1, whose logarithm is 0.
    return masked, dt.from_lookup(weight, masked, log=True, ceiling=0)


if __name__ == "__main__":
    logits, texts = load("distilbert/distilgpt2")
    served = decoder(top_k(logits, 50)).draw(1000, np.random.default_rng(0)).items
    print(check_server(served, decoder(logits), rng=0))

    masked, target = constrained(logits, np.array(["e" not in text.lower() for text in texts]))
    print(dt.estimate_total(target, rng=0))
    print(dt.estimate_distance(target, masked, rng=0))
    print(dt.estimate_divergence(target, masked, rng=0))
    print(dt.estimate_divergence(masked, target, rng=0))
