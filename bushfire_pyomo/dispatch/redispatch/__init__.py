"""The redispatch after outages, in arrays: it scores every plan, and gives `recourse` its cuts."""
