name: rejected
version: 1.0.0
source: daml
dependencies: [daml-prim, daml-stdlib, daml-script]
