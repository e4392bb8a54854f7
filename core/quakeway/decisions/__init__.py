"""From a posterior to what to do."""
