"""Stocks as ICES keeps them: FLR objects, SAM fits and Lowestoft files."""
