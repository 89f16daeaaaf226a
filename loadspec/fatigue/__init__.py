"""Damage and life: S-N curves, mean stress and Miner's sum."""
