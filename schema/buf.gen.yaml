# For make generate.
version: v2
inputs:
  - directory: schema
plugins:
  - local: [go, tool, -modfile=.ci/buf.mod, protoc-gen-go]
    out: schema
    opt: paths=source_relative
  - local: [go, tool, -modfile=.ci/buf.mod, protoc-gen-go-grpc]
    out: schema
    opt: paths=source_relative
