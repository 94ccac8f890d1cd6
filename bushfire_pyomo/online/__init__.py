"""The online loop, and the `Planner` and `Plan` that users see."""
