"""From a broker's export to the options and hedges held in each underlying."""
