// Package agreement tests that the engine's rules keep two parties in step on any
// definition, by running the checker on generated ones.
package agreement
