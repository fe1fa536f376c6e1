name: library-tests
version: 1.0.0
source: .
dependencies: [daml-prim, daml-stdlib, daml-script]
