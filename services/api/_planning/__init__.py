"""Routes for the planner."""
