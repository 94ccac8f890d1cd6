"""Where the lines run: routes from a table or a map, tied to lines by their ids or by their ends."""
