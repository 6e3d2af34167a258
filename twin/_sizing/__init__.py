"""The formulas that both check a station and design one."""
