"""The booking sheet: the observations of a job, typed and corrected as in a field book."""
