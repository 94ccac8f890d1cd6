"""What each report says, in the order that a reader needs it."""
