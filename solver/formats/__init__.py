"""Tables, Gama XML, field books and the result's files."""
