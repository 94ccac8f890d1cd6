"""Many simulated fires, to compare the learners' regret."""
