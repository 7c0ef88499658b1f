# Interactive Brokers: a Flex query of open positions.
headings: [AssetClass, Symbol, MarkPrice]
columns:
  account: [ClientAccountID]
  currency: [CurrencyPrimary]
  level: [LevelOfDetail]
unused: [Model, FXRateToBase, SubCategory, Conid, SecurityID, SecurityIDType, ListingExchange, UnderlyingConid,
  UnderlyingSecurityID, UnderlyingListingExchange, Issuer, IssuerCountryCode, PrincipalAdjustFactor, OpenDateTime,
  HoldingPeriodDateTime, VestingDate, OriginatingOrderID, OriginatingTransactionID, SerialNumber, DeliveryType,
  CommodityType, Fineness, PositionValueInBase]
