"""The `SourceData` folder of RTS-GMLC, or of another system in its layout, as scenario data."""
