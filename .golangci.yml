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
      # The layers of docs/architecture.md. Each package may import only those below it.
      rules:
        problem:
          files: ["**/problem/*.go", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/parley-engine/parley, desc: problem is the lowest layer}]
          allow: [github.com/parley-engine/parley/internal/plain]
        breaker:
          files: ["**/breaker/*.go", "!$test"]
          deny: [{pkg: github.com/parley-engine/parley, desc: breaker stands alone}]
        message-and-policy:
          files: ["**/message/*.go", "**/policy/*.go", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/parley-engine/parley, desc: only problem lies below}]
          allow: [github.com/parley-engine/parley/problem, github.com/parley-engine/parley/internal]
        fsmspec:
          files: ["**/fsmspec/*.go", "!$test"]
          deny:
            - {pkg: github.com/parley-engine/parley/engine, desc: the engine lies above}
            - {pkg: github.com/parley-engine/parley/threads, desc: a definition knows no threads}
        threads:
          files: ["**/threads/**/*.go", "**/threads/*.go", "!$test"]
          deny:
            - {pkg: github.com/parley-engine/parley/engine, desc: the engine lies above}
            - {pkg: github.com/parley-engine/parley/fsmspec, desc: a store knows no protocols}
        engine:
          files: ["**/engine/**/*.go", "**/engine/*.go", "!$test"]
          deny:
            - {pkg: database/sql, desc: the engine imports no driver}
            - {pkg: github.com/parley-engine/parley/threads/, desc: the engine imports no driver}
        step:
          files: ["**/engine/internal/step/*.go", "!$test"]
          deny:
            - {pkg: context, desc: the step is pure}
            - {pkg: sync, desc: the step is pure}
            - {pkg: os, desc: the step is pure}
            - {pkg: github.com/benbjohnson/clock, desc: the step is pure}
  exclusions:
    rules:
      - {path: ^(cmd|examples|internal/bench)/, linters: [forbidigo], text: injected clock}
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
