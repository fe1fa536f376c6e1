sdk-version: 3.5.2
name: PROJECT_NAME
version: 0.0.1
source: daml
dependencies:
  - daml-prim
  - daml-stdlib
  - daml-script
