"""From a broker's export to the options and shares held in one underlying."""
