// Package ledger holds effects to their promises, with a bank as the judge: whenever
// all is quiet, it must hold exactly the charges of the steps that stand.
//
// One test plays seeded runs in a single goroutine. The others run real processes on
// real databases, which are killed, cut off, failed over and left without disk space.
// The package has only tests.
package ledger
