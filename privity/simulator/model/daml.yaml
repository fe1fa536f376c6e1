sdk-version: 3.5.2
name: coins
version: 1.0.0
source: daml
dependencies: [daml-prim, daml-stdlib]
build-options: [--target=2.3]
