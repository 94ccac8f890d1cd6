"""The one reader of tables: sheets, columns, values and times."""
