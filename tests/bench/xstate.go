package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"strconv"
)

// againstXState runs the same messages through xstate/college.mjs, which times itself.
func againstXState() {
	messages := applications(10_000, len(script))
	node := exec.Command("node", "tests/bench/xstate/college.mjs")
	node.Stdin = bytes.NewReader(bytes.Join(messages, []byte("\n")))
	out, err := node.Output()
	if err != nil {
		fmt.Println("| XState | | | skipped: it needs Node, and npm ci --prefix tests/bench/xstate |")
		return
	}
	theirs := must(strconv.ParseFloat(string(bytes.TrimSpace(out)), 64))
	ours := medians(func() float64 { return perMessage(parley(), messages, 1) })[0]
	row("Messages per second, against XState 5 on Node", "", theirs/ours, "%.1f µs against %.1f", ours, theirs)
}
