"""The tests themselves, which the audit and ``check_sampler`` share."""
