"""The statistical methods. Arrays in, arrays out; nothing here knows of maps or files."""
