// Package memory holds an engine to a cap on its memory, while one peer does the worst
// that the default limits allow. It has only tests.
package memory
