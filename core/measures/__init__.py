"""One file per measure, and the table that lists them."""
