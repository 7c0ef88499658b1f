# Interactive Brokers: an activity statement.
headings: [Header, DataDiscriminator]
sections: ["*open positions*", "*open position*", Offene Positionen]
columns:
  level: [DataDiscriminator]
unused: [Code, Open, Prior Price]
words:
  summary: [summary]
  lot: [lot]
