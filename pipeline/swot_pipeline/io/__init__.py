"""One reader or writer a format. Fill values, spellings and product units end here."""
