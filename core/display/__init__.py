"""What the screen and the PDF draw alike: pages, colours, scales."""
