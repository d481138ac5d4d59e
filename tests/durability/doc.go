// Package durability has no code of its own. Its tests run engines on real
// databases, in real processes, and kill them.
package durability
