"""The security rules that `--security` chooses from, which hold whatever the probabilities."""
