"""What every stage uses: arrays, local days, errors and the cycle formulas."""
