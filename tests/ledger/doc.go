// Package ledger holds effects to their promises, with a bank as the judge: whenever
// all is quiet, it must hold exactly the charges of the steps that stand.
//
// It holds points of no return to theirs too, against a selfish peer that writes its own
// messages. Which charges are final is worked out here, from the definition and the events.
//
// Some tests play seeded runs in a single goroutine. The others run real processes on
// real databases, which are killed, cut off, failed over and left without disk space.
// The package has only tests.
package ledger
