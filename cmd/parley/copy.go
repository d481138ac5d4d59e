package main

import (
	"context"
	"fmt"
	"time"

	"github.com/parley-engine/parley/cmd/parley/internal/storecopy"
)

type copyCommand struct {
	From string `required:"" placeholder:"URL" help:"The store to copy: sqlite:PATH or postgres://…. It is only read."`
	To   string `required:"" placeholder:"URL" help:"The store to fill. It must be new, empty, or left by an earlier try at this copy."`
}

func (*copyCommand) Help() string {
	return "Stop every engine first. If the copy is interrupted, run the same command again."
}

func (cmd *copyCommand) Run(ctx context.Context, c *console) error {
	summary, err := storecopy.Copy(ctx, cmd.From, cmd.To, copyProgress(c))
	switch {
	case err != nil:
		return err
	case c.json:
		return c.printJSON(summary)
	}
	lines := []string{fmt.Sprintf("copied and verified: threads %d, marks %d, outbox items %d", summary.Threads, summary.Marks, summary.Items)}
	if summary.Skipped > 0 {
		lines = append(lines, fmt.Sprintf("threads that were already there: %d", summary.Skipped))
	}
	return c.printLines(lines)
}

// copyProgress writes a line when a stage begins or ends, and one a second in between.
func copyProgress(c *console) storecopy.Progress {
	var (
		lastStage string
		lastTime  time.Time
	)
	return func(stage string, done, total int) {
		if stage == lastStage && done != total && time.Since(lastTime) < time.Second {
			return
		}
		lastStage, lastTime = stage, time.Now()
		if total == 0 {
			fmt.Fprintf(c.errOut, "%s threads: %d\n", stage, done)
		} else {
			fmt.Fprintf(c.errOut, "%s threads: %d of %d\n", stage, done, total)
		}
	}
}
