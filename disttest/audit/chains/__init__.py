"""Whether saved Markov chains follow their weights. Each test is a t test on batch means, so asymptotic."""
