# Fidelity: positions.
headings: [Symbol, Last Price Change, Current Value]
skip: [Pending Activity]
