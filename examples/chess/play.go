package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/corentings/chess/v2"

	"github.com/parley-engine/parley/threads"
)

const hint = "Type a move such as e4, Nf3, O-O, e8=Q or g1f3, or resign."

// play lets a person play White until the game or the input ends.
func play(ctx context.Context, in io.Reader, out io.Writer) error {
	m, err := newMatch(ctx, chess.StartingPosition(), out)
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "You are White, in capitals.", hint)
	keyboard := bufio.NewReader(decoded(in))
	for {
		thread, pos, err := m.stored(ctx, chess.White)
		switch {
		case err != nil:
			return err
		case thread.Status != threads.Active:
			return m.showEnd(ctx)
		case pos.Turn() == chess.White:
			fmt.Fprintln(out, diagram(pos))
			err = m.ask(ctx, keyboard, pos, thread.Errors < m.spec.MaxErrors.Count)
		default:
			err = m.move(ctx, reply(pos))
		}
		if errors.Is(err, io.EOF) {
			return m.showEnd(ctx)
		} else if err != nil && !errors.Is(err, errRefused) {
			return err
		}
	}
}

// ask reads lines until one can be sent. An illegal move is sent too, for the
// opponent to refuse, but only while the thread can afford an error: one past its
// limit would silence the game.
func (m *match) ask(ctx context.Context, keyboard *bufio.Reader, pos *chess.Position, canErr bool) error {
	for {
		fmt.Fprint(m.out, "Your move: ")
		line, err := keyboard.ReadString('\n')
		if strings.ContainsRune(line, utf8.RuneError) {
			fmt.Fprintln(m.out, "That is not text.", hint)
			continue
		} else if err != nil && line == "" {
			fmt.Fprintln(m.out)
			return err
		}
		text := strings.TrimSpace(line)
		_, illegal := judge(pos, text)
		switch {
		case strings.EqualFold(text, "resign"):
			return m.say(ctx, chess.White, "resign")
		case !movePattern.MatchString(text):
			fmt.Fprintf(m.out, "%.120q is not a move. %s\n", text, hint)
		case illegal != nil && !canErr:
			fmt.Fprintf(m.out, "%s was not sent: %v.\n", text, illegal)
		default:
			return m.move(ctx, text)
		}
	}
}
