# historicaloptiondata.com's end-of-day quotes.
headings: [underlying, optionroot, quotedate]
columns:
  symbol: [optionroot]
unused: [optionext, optionalias, openinterest]
