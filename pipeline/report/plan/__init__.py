"""One event's plan, for the people who must carry it out."""
