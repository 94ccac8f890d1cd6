"""The dispatch models that `--model` chooses from."""
