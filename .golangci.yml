version: "2"
run:
  tests: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - forbidigo
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|After|AfterFunc|NewTimer|NewTicker|Tick)$
          msg: time comes from the injected clock
        - pattern: ^time\.Sleep$
          msg: wait on a signal
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,*testing.B,testing.TB"}]
        - name: error-return
        - name: indent-error-flow
        - name: receiver-naming
        - name: unused-parameter
        - name: var-naming
    depguard:
      # The table of docs/architecture.md: what each package may import of ours. The
      # longest prefix decides, and "$" ends a whole path.
      rules:
        breaker:
          files: ["**/breaker/*.go", "!$test"]
          list-mode: lax
          deny: [&ours {pkg: github.com/parley-engine/parley, desc: see the packages in docs/architecture.md}]
        problem:
          files: ["**/problem/*.go", "!$test"]
          list-mode: lax
          deny: [*ours]
          allow: [&helpers github.com/parley-engine/parley/internal/]
        helpers:
          files: ["${config-path}/internal/**", "!**/internal/bulk/*.go", "!**/internal/instep/*.go", "!$test"]
          list-mode: lax
          deny: [*ours]
          allow: [*helpers, &problem github.com/parley-engine/parley/problem$]
        examples:
          files: ["${config-path}/examples/**"]
          deny: [{pkg: github.com/parley-engine/parley/internal, desc: an example must build when it is copied out}]
        above-problem:
          files: ["**/message/*.go", "**/policy/*.go", "**/problem/catalog/*.go", "!$test"]
          list-mode: lax
          deny: [*ours]
          allow: [*helpers, *problem]
        threads:
          files: ["**/threads/*.go", "!$test"]
          list-mode: lax
          deny: [*ours]
          allow: [*helpers, *problem, &message github.com/parley-engine/parley/message$]
        stores:
          files: ["**/threads/*/*.go", "**/internal/bulk/*.go", "**/internal/instep/*.go", "!$test"]
          list-mode: lax
          deny: [*ours]
          allow: [*helpers, *problem, *message, &threads github.com/parley-engine/parley/threads$]
        fsmspec:
          files: ["**/fsmspec/*.go", "!$test"]
          list-mode: lax
          deny: [*ours]
          allow: [*helpers, *problem, *message, &breaker github.com/parley-engine/parley/breaker$, &policy github.com/parley-engine/parley/policy$]
        record:
          files: ["**/engine/internal/record/*.go", "!$test"]
          list-mode: lax
          deny: [*ours]
          allow: [*helpers, *problem, *message, *breaker, *threads]
        machine:
          files: ["**/engine/internal/machine/*.go", "!$test"]
          list-mode: lax
          deny: [*ours]
          allow: [*helpers, *problem, *message, *breaker, *policy, *threads, &fsmspec github.com/parley-engine/parley/fsmspec$]
        step:
          files: ["**/engine/internal/step/*.go", "!$test"]
          list-mode: lax
          deny:
            - *ours
            - {pkg: context, desc: the step is pure}
            - {pkg: sync, desc: the step is pure}
            - {pkg: os, desc: the step is pure}
            - {pkg: github.com/benbjohnson/clock, desc: the step is pure}
          allow: [*helpers, *problem, &catalog github.com/parley-engine/parley/problem/catalog$, *message, *breaker, *policy, *threads, *fsmspec, &record github.com/parley-engine/parley/engine/internal/record$, &machine github.com/parley-engine/parley/engine/internal/machine$]
        shell-and-checker:
          files: ["**/engine/*.go", "**/engine/verify/*.go", "!$test"]
          list-mode: lax
          deny: [*ours]
          allow: [*helpers, *problem, *catalog, *message, *breaker, *policy, *threads, *fsmspec, *record, *machine, &step github.com/parley-engine/parley/engine/internal/step$, &watch github.com/parley-engine/parley/engine/internal/watch$]
        hosts:
          files: ["**/engine/sim/*.go", "**/engine/trace/*.go", "**/engine/telemetry/*.go", "!$test"]
          list-mode: lax
          deny: [*ours]
          allow: [*helpers, *problem, *message, *threads, *watch, &engine github.com/parley-engine/parley/engine$]
        no-telemetry:
          files: ["**/engine/**", "!**/engine/telemetry/**", "!$test"]
          deny: [{pkg: go.opentelemetry.io, desc: only engine/telemetry imports it}]
        no-driver:
          files: ["**/engine/**", "!$test"]
          deny:
            - {pkg: database/sql, desc: the engine imports no driver}
            - {pkg: modernc.org, desc: the engine imports no driver}
            - {pkg: github.com/jackc, desc: the engine imports no driver}
  exclusions:
    rules:
      - {path: ^(cmd|examples|tests/bench)/, linters: [forbidigo], text: injected clock}
      # A function in a map or field has that type. The pinned version does not know that.
      - {linters: [unparam], source: '((:|\] =) +|new\()func\('}
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
