sdk-version: 3.5.2
name: ledger-tests
version: 1.0.0
source: .
dependencies: [daml-prim, daml-stdlib, daml-script]
build-options: [--target=2.3]
