"""How ``check_sampler`` judges whether independent draws fit their weights."""
