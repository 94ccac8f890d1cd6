"""Planning a window of periods together: unit commitment and storage, against paths of outages."""
