"""Tables and text as people and spreadsheets write them."""
