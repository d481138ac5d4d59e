package main

import (
	"context"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"syscall"

	"github.com/parley-engine/parley/cmd/parley/internal/play"
	"github.com/parley-engine/parley/cmd/parley/internal/scenario"
)

type playCommand struct {
	File   string `arg:"" help:"A definition with two roles, or a scenario."`
	Port   uint16 `placeholder:"N" help:"The port on 127.0.0.1. Default: any free one."`
	NoOpen bool   `help:"Only print the page's address, and start no browser."`
}

func (*playCommand) Help() string {
	return `The page shows both machines and the messages between them. Click to send, report a problem, lose a message or let time pass. It serves until it is interrupted, and keeps nothing that you do not save.`
}

func (p *playCommand) Run(ctx context.Context, c *console) error {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	s, err := scenario.Open(p.File)
	if err != nil {
		return err
	}
	server, err := play.Listen(ctx, filepath.Base(p.File), s, p.Port)
	if err != nil {
		return err
	}
	if c.json {
		err = c.printJSON(struct {
			URL string `json:"url"`
		}{server.URL()})
	} else {
		err = c.printLines([]string{"playing at " + server.URL() + " until Ctrl-C"})
	}
	if err != nil {
		return err
	}
	if out, err := os.Stdout.Stat(); err == nil && out.Mode()&os.ModeCharDevice != 0 && !p.NoOpen {
		go browse(server.URL())
	}
	return server.Serve(ctx)
}

// browse asks the desktop to show a page. If it cannot, the address has been printed.
func browse(url string) {
	command := exec.Command("xdg-open", url)
	switch runtime.GOOS {
	case "darwin":
		command = exec.Command("open", url)
	case "windows":
		command = exec.Command("rundll32", "url.dll,FileProtocolHandler", url)
	}
	_ = command.Run()
}
