packages:
  - model
  - user
