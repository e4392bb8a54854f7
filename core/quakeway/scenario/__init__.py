"""What a scenario and a report are: immutable values, with no arithmetic beyond geometry."""
