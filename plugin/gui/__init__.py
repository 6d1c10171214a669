"""The dock, dialogs and map tools."""
