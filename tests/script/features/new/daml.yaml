name: bonds
version: 2.0.0
source: .
data-dependencies: [../claims/.daml/dist/claims-1.0.0.dar]
build-options: [--target=2.3]
upgrades: ../old/.daml/dist/bonds-1.0.0.dar
