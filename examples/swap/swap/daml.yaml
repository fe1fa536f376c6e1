name: Swap
version: 1.0.0
source: daml
dependencies:
  - daml-prim
  - daml-stdlib
data-dependencies:
  - ../basic/.daml/dist/Basic-1.0.0.dar
