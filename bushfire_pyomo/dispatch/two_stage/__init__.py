"""Planning against scenarios of the whole network, by copies of it or by cuts."""
