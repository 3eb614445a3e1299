"""What every algorithm shares: its base class, its run, its parameters and the provider."""
