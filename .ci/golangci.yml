version: "2"

run:
  relative-path-mode: gomod
  allow-serial-runners: true

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    # Bugs
    - bidichk
    - bodyclose
    - durationcheck
    - errorlint
    - exhaustive
    - fatcontext
    - gocheckcompilerdirectives
    - makezero
    - nilnesserr
    - reassign
    - sloglint
    - wastedassign
    # Clarity
    - copyloopvar
    - errname
    - exptostd
    - gochecknoinits
    - gocognit
    - gocritic
    - godox
    - intrange
    - misspell
    - modernize
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    # Tests
    - thelper
    - tparallel
    - usetesting

  settings:
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 25
    govet:
      enable-all: true
      disable:
        - fieldalignment # Fields are ordered for the reader.
        - shadow # `if err := ...` is idiomatic.
    nolintlint:
      require-explanation: true
      require-specific: true
    staticcheck:
      checks: [all]
    thelper:
      test: { begin: false }
      benchmark: { begin: false }
      tb: { begin: false, name: false }

  exclusions:
    warn-unused: false
    presets:
      - std-error-handling # Close, Flush, Remove and printing.

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes: [github.com/gyredds/gyre]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
