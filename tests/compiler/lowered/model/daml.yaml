sdk-version: 3.5.1
name: lowered-model
version: 1.0.0
source: daml
dependencies:
  - daml-prim
  - daml-stdlib
build-options:
  - --target=2.3
