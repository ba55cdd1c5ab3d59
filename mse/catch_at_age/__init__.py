"""The age-structured assessment that is refitted inside the loop. It sees only what a rule would."""
