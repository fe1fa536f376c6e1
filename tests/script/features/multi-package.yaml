packages: [claims, old, new, scripts]
