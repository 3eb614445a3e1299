"""What a column or a band is: its name, unit, dummies and plausible range."""
