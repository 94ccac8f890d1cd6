"""The publishers' files of fire and weather that are known, declared as data in `declared.toml`."""
