"""Each tool, declared once. Processing, the command line and `api.run` are made from these declarations."""
