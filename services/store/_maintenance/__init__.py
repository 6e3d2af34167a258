"""The log of work done, and what the planner's lists read."""
