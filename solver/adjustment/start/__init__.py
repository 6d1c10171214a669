"""Start values for points that come without good coordinates."""
