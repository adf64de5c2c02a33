"""`make gpu`: prove and measure a card."""
