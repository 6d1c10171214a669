"""What moved between the epochs of a network, and whether that is significant."""
