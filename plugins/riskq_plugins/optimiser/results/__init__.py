"""From the plans that were found to the fields of a result."""
