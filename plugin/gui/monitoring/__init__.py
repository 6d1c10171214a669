"""The Monitoring tab: a job's epochs, and what moved between them."""
