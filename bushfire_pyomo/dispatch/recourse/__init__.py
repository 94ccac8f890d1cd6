"""Planning against outage states of the whole network, by copies of it or by cuts."""
