// Package problem holds DIDComm problem codes and reports, and the one error
// type that every Parley package returns.
//
// A [Code] such as "e.get-pay-details.payment-failed" has a sorter (error or
// warning), a [Scope] that says how much to undo, and descriptors. A [Report]
// carries a code to the other party. It is also a Go error, so a handler
// refuses a message by returning one from [New].
//
// An [Error] describes a call that failed. Test it with errors.Is against a
// [Kind], or take it apart with errors.As.
package problem
