"""Running unattended beside a feed: what is kept between steps, and what is published."""
