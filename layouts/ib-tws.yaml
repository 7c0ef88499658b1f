# Interactive Brokers: the portfolio of Trader Workstation.
headings: [Position, Market Value, Liquidate Last]
unused: [Liquidate Last]
