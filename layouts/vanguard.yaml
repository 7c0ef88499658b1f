# Vanguard: holdings.
headings: [Investment Name, Shares, Share Price]
columns:
  description: [Investment Name]
  last: [Share Price]
  value: [Total Value]
