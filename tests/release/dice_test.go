package release

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
)

// Dice make the random choices of one occasion.
type dice struct{ *rand.Rand }

// diceFor returns dice that depend on the seed and the occasion alone. So a run in which
// one party sends a further report makes the same choices on every other occasion.
func diceFor(seed int, occasion ...any) dice {
	return dice{rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendln(nil, seed, occasion))))}
}

func (d dice) chance(p float64) bool { return d.Float64() < p }

// pick takes one number from the dice, however many options there are.
func pick[T any](d dice, options ...T) T { return options[d.Uint64()%uint64(len(options))] }
