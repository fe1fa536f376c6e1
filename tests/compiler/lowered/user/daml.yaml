sdk-version: 3.5.1
name: lowered-user
version: 1.0.0
source: daml
dependencies:
  - daml-prim
  - daml-stdlib
  - daml-script
data-dependencies:
  - ../model/.daml/dist/lowered-model-1.0.0.dar
build-options:
  - --target=2.3
