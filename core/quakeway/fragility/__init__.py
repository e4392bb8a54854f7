"""From the shaking to the damage: what each bridge can bear."""
