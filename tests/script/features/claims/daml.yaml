name: claims
version: 1.0.0
source: .
build-options: [--target=2.3]
