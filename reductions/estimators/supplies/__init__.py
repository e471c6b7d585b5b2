"""Where the engine gets its draws: a sampler, a log, or Markov chains."""
