packages:
  - basic
  - swap
