"""Tables, field books and lists of coordinates as the epochs of one network."""
