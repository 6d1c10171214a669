"""Results as sheets: columns and shapes, ready to become a layer or a file."""
