"""From roads as drawn to a network of links."""
