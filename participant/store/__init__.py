"""The participant's tables, one module for each group of them."""
