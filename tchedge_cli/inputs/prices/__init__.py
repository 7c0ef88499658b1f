"""Price files as people really have them. docs/price-files.md lists what is understood."""
