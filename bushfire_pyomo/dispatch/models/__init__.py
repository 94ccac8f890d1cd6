"""The dispatch models that `--model` chooses from, one to a file."""
