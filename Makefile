# PKG narrows test, race, lint and fuzz: make test PKG=./parse/...
PKG ?= ./...
FUZZTIME ?= 30s
BENCH ?= .
BENCHCOUNT ?= 6
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PLATFORMS ?= linux/amd64 linux/arm64 linux/arm linux/mipsle darwin/amd64 darwin/arm64 windows/amd64

.PHONY: demo build test race lint bench fuzz cross dist api api-check clean

# Generate an SDK from the simulator, and run an example on it.
demo:
	go generate ./examples/quickstart/...
	go run ./examples/quickstart

build:
	go build -ldflags '-X main.version=$(VERSION)' -o bin/ ./cmd/kgen

# Most of the time goes to compiling, which is quicker for collecting garbage less often. CI runs go vet apart.
test race: export GOGC ?= 400

test:
	go test -vet=off $(PKG)

race:
	go test -vet=off -race $(PKG)

lint: bin/golangci-lint
	bin/golangci-lint run $(PKG)

# The raw results stay in bin/bench.txt, to compare with those of another commit.
bench: bin/benchstat
	go test -run '^$$' -bench '$(BENCH)' -benchmem -count $(BENCHCOUNT) ./internal/test/bench/... >bin/bench.txt \
		|| { cat bin/bench.txt; exit 1; }
	bin/benchstat bin/bench.txt

fuzz:
	bash .ci/fuzz $(FUZZTIME) $(PKG)

cross:
	for p in $(PLATFORMS); do CGO_ENABLED=0 GOOS=$${p%/*} GOARCH=$${p#*/} GOARM=6 GOMIPS=softfloat go build -trimpath ./... || exit; done

dist:
	bash .ci/dist '$(VERSION)' $(PLATFORMS)

api: bin/apidiff
	bash .ci/apidiff record

api-check: bin/apidiff
	bash .ci/apidiff check

clean:
	rm -rf bin dist

# The tools are pinned in a module of their own, so that users do not download them.
bin/golangci-lint: TOOL = github.com/golangci/golangci-lint/v2/cmd/golangci-lint
bin/benchstat: TOOL = golang.org/x/perf/cmd/benchstat
bin/apidiff: TOOL = golang.org/x/exp/cmd/apidiff
bin/golangci-lint bin/benchstat bin/apidiff: .ci/tools/go.mod .ci/tools/go.sum
	GOOS= GOARCH= go build -C .ci/tools -buildvcs=false -o '$(CURDIR)/$@' $(TOOL)
	@touch $@
