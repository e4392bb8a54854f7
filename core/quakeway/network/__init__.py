"""From bridge states to access: reduction, reachability and reliability."""
