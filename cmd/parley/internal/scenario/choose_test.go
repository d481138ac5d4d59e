package scenario

import (
	"strings"
	"testing"
	"testing/fstest"
)

const quiz = `
protocol: https://example.com/quiz/1.0
sequenced: true
codes: {e.quiz.bad_guess: m}
roles:
  player:
    initial: start
    states:
      start:   {event: {think: [sure, unsure]}}
      sure:    {send: {guess: [lost, won]}, follows: [start]}
      unsure:  {send: {sigh: unsure, guess: [lost, won]}, follows: [start]}
      lost:    {final: true, follows: [wrong]}
      won:     {final: true, follows: [right]}
  host:
    initial: start
    states:
      start: {receive: {guess: [wrong, right]}, ignore: [sigh]}
      wrong: {final: true}
      right: {final: true}
`

func quizzed(steps string) (*Scenario, error) {
	return loadFS(fstest.MapFS{
		"quiz.yaml": {Data: []byte(quiz)},
		"s.yaml":    {Data: []byte("definition: quiz.yaml\nsteps:\n- " + strings.ReplaceAll(steps, "; ", "\n- "))},
	}, "s.yaml")
}

func TestChoices(t *testing.T) {
	const think, guess = "{as: player, fire: think}; ", "{as: player, send: guess}; "
	for steps, want := range map[string]string{
		think + guess + "expect: {player: {state: lost}, host: {state: wrong}}":                                            "",
		think + "{as: player, send: guess, to: won}; expect: {player: {state: won}, host: {state: right}}":                 "",
		think + "{as: host, choose: guess, to: right}; " + guess + "expect: {player: {state: lost}, host: {state: right}}": "",
		think + "{as: player, send: guess, to: sure, fails: true}; expect: {player: {state: sure}}":                        "",
		think + "{as: host, refuse: guess, with: e.quiz.bad_guess}; " + guess + "expect: {player: {state: sure}}":          "",

		"{as: player, fire: think, to: unsure}; {as: player, send: sigh}; " + guess +
			"expect: {player: {steps: [think, sigh, guess]}, host: {steps: [guess]}, in_step: true}": "",

		"{as: host, choose: guess, to: right}": "s.yaml:3: choose: wanted a guess to answer, got none",
	} {
		s, err := quizzed(steps)
		if got := failures(t, s, err); got != want {
			t.Errorf("%s: got %q, want %q", steps, got, want)
		}
	}
}

func TestFaultsOfAChoice(t *testing.T) {
	for steps, want := range map[string]string{
		"{as: player, send: guess, to: wonn}":   `s.yaml:3: "wonn" is not a state of player; did you mean "won"?`,
		"{as: host, choose: guess}":             `s.yaml:3: "choose" needs "to", a state`,
		"{as: player, choose: guess, to: won}":  `s.yaml:3: "guess" is not a message that player receives`,
		"{as: player, report: e.p.x, to: lost}": `s.yaml:3: "to" does not go with "report"`,
	} {
		if _, err := quizzed(steps); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", steps, err, want)
		}
	}
}
