"""Make scenarios from spreadsheets and from other tools' files."""
