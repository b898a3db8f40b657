"""Judge what was heard of a live fleet, and measure a base on a test drive."""
