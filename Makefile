# Only Go is needed. Tests that want a peer or a private network say so and skip.

# To test or lint one package: make lint PKG=./xmlconfig/...
PKG ?= ./...

# The race detector needs cgo, which go turns off where there is no C compiler.
RACE ?= $(if $(filter 1,$(shell go env CGO_ENABLED)),-race)

# These tests compare throughput, so they get the machine to themselves.
TIMED := github.com/gyredds/gyre/cmd/gyre/internal/interop

# These have scenarios that run at full size only without the race detector.
LARGE := github.com/gyredds/gyre/runtime/dds

packages = $(shell go list -e $(PKG))
shared = $(filter-out $(TIMED),$(packages))
timed = $(filter $(TIMED),$(packages))
large = $(filter $(LARGE),$(packages))

.PHONY: build demo jaeger test lint cross generate bench clean
.NOTPARALLEL:

build:
	CGO_ENABLED=0 go build -o bin/ ./cmd/gyre ./plugins/cmd/...

demo: build
	bin/gyre demo

# Only tests run it, so it is built quickly rather than well.
jaeger:
	CGO_ENABLED=0 go build -modfile=.ci/jaeger.mod -gcflags='all=-N -l -dwarf=false' -ldflags='-s -w' \
		-o bin/ github.com/jaegertracing/jaeger/cmd/jaeger

test:
	$(if $(shared),@go test -timeout=30m $(RACE) $(TESTFLAGS) $(shared))
	$(if $(and $(RACE),$(large)),@go test -timeout=30m $(TESTFLAGS) $(large))
	$(if $(timed),@go test -timeout=30m $(TESTFLAGS) $(timed))

lint:
	go vet $(PKG)
	go tool -modfile=.ci/tools.mod golangci-lint run --config=.ci/golangci.yml $(PKG)

# vet compiles the tests too.
cross:
	GOOS=darwin GOARCH=arm64 go vet $(PKG)
	GOOS=windows GOARCH=amd64 go vet $(PKG)

generate:
	go tool -modfile=.ci/buf.mod buf lint schema
	go tool -modfile=.ci/buf.mod buf generate --template schema/buf.gen.yaml
	go test ./xmlconfig ./runtime/internal/telemetry -run GeneratedFilesAreCurrent -update

# To list the flags: make bench BENCHFLAGS=-help
bench:
	@go run ./cmd/gyre/internal/bench $(BENCHFLAGS)

clean:
	rm -rf bin
