name: features
version: 1.0.0
source: .
dependencies: [daml-script]
data-dependencies:
  - ../claims/.daml/dist/claims-1.0.0.dar
  - ../old/.daml/dist/bonds-1.0.0.dar
  - ../new/.daml/dist/bonds-2.0.0.dar
module-prefixes: {bonds-1.0.0: Old, bonds-2.0.0: New}
compat: paper
build-options: [--target=2.3]
