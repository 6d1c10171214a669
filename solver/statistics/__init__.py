"""Statistical distributions; knows nothing of surveying."""
