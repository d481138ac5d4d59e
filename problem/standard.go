package problem

import "strings"

// The codes that Parley sends of its own accord. [Code.Comment] gives the text
// of each, and so its arguments.
const (
	UnexpectedMessage   Code = "e.m.req.unexpected-message"
	Expired             Code = "e.m.req.time.expired"
	InvalidBody         Code = "e.m.msg.invalid-body"
	UnsupportedProtocol Code = "e.m.msg.unsupported-protocol"
	UnsupportedMajor    Code = "e.m.msg.unsupported-version"
	TooManyThreads      Code = "e.m.me.res.too-many-threads"
	NoResponse          Code = "e.p.req.time.no-response"
	OutOfSync           Code = "e.p.req.out-of-sync"
	MaxErrorsExceeded   Code = "e.p.req.max-errors-exceeded"
	TooLate             Code = "e.p.req.too-late"
	ParentUndone        Code = "e.p.req.parent-undone"
)

// comments maps descriptors to their fixed comment.
var comments = map[string]string{
	// DIDComm v2 prescribes these.
	"trust":        "Failed to achieve required trust.",
	"trust.crypto": "Cryptographic operation failed.",
	"xfer":         "Unable to transport data.",
	"did":          "DID is unusable.",
	"msg":          "Bad message.",
	"me":           "Internal error.",
	"me.res":       "A required resource is inadequate or unavailable.",
	"req":          "Circumstances don't satisfy requirements.",
	"req.time":     "Failed to satisfy timing constraints.",
	"legal":        "Failed for legal reasons.",

	"req.unexpected-message":   "The message {1} is not expected in {2}.",
	"req.time.expired":         "The message expired at {1}.",
	"msg.invalid-body":         "The body of {1} does not have the expected form.",
	"msg.unsupported-protocol": "The protocol of {1} is not supported.",
	"msg.unsupported-version":  "Version {1} is not supported. Supported major versions: {2}.",
	"me.res.too-many-threads":  "Too many threads are open with this sender.",
	"req.time.no-response":     "No response came by {1}.",
	"req.out-of-sync":          "The parties are out of step.",
	"req.max-errors-exceeded":  "Too many errors occurred on this thread.",
	"req.too-late":             "It is too late to go back. The parties no longer agree.",
	"req.parent-undone":        "The step that began this thread was undone.",

	// These stand for the kinds of error; see [Kind.Code].
	"msg.missing-header":       "The header {1} is missing.",
	"msg.invalid-header":       "The header {1} has a value that cannot be used.",
	"msg.invalid-payload":      "The message cannot be read, or is past a limit.",
	"req.time.timeout":         "The time limit {1} ran out after {2}.",
	"req.invalid-state":        "The request is not allowed in the present state.",
	"me.cancelled":             "The work was cancelled.",
	"me.invalid-configuration": "The reporter is not set up correctly.",
	"me.internal-logic":        "The reporter met a condition that should be impossible.",
	"me.execution-failed":      "The reporter's application failed.",
}

// Comment returns the fixed English comment of the longest known prefix of the
// code's descriptors, or "" if none is known. The standard descriptors and
// Parley's own codes are known.
func (c Code) Comment() string {
	_, descriptors := c.split()
	for {
		if comment, ok := comments[descriptors]; ok {
			return comment
		}
		dot := strings.LastIndexByte(descriptors, '.')
		if dot < 0 {
			return ""
		}
		descriptors = descriptors[:dot]
	}
}

// isStandard reports whether token is a standard descriptor of the first level.
func isStandard(token string) bool {
	_, ok := comments[token]
	return ok
}
