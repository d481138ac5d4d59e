package problem

import "time"

// Details are the fields that Aries RFC 0035 has beyond a code and a text. All
// are optional. Only the Aries dialect writes them.
type Details struct {
	// Translations holds the report's text in further languages, by language tag.
	Translations map[string]string
	// FixHint says how to mend this occurrence, by language tag.
	FixHint map[string]string
	// Items are the things that show the problem, such as the fields that failed.
	Items []Item
	// WhoRetries says who should try again.
	WhoRetries Party
	// Impact says how much the problem endangers.
	Impact Impact
	// Where says where the problem happened.
	Where Where
	// Noticed is when the problem was detected, to the millisecond.
	Noticed time.Time
	// TrackingURI is where the status of the problem can be followed.
	TrackingURI string
	// Catalogs are the URIs of catalogues in which the code can be looked up.
	Catalogs []string
	// UpperCase spells WhoRetries, Impact and Where in capitals. Credo accepts them
	// only so, and ACA-Py only in lower case. Credo also knows no party in Where and
	// only the four places that the RFC names, so no more of it is then written.
	UpperCase bool
}

// An Item is one entry of problem_items.
type Item struct {
	// Key names the item. If it is empty the item is a bare value, as Credo has them.
	Key   string
	Value string
	// IsJSON is set when Value is the JSON text of something other than a string.
	IsJSON bool
}

// A Party is someone as the reporter sees them.
type Party string

// The parties. Both and None are for WhoRetries, and Other is for Where.
const (
	You   Party = "you"
	Me    Party = "me"
	Both  Party = "both"
	None  Party = "none"
	Other Party = "other"
)

// Where is the place of a problem. Either part may be empty.
type Where struct {
	Party Party
	Place string // Such as "cloud", "edge", "wire" or "agency".
}

// Impact is the breadth of a problem on an Aries thread.
type Impact string

// The impacts.
const (
	ImpactMessage    Impact = "message"
	ImpactThread     Impact = "thread"
	ImpactConnection Impact = "connection"
)

// Scope returns the scope that the report gives itself: its code's, else "m" for
// an impact of one message, else "p".
func (r *Report) Scope() Scope {
	if scope := r.Code.Scope(); scope != "" {
		return scope
	}
	if r.Details != nil && r.Details.Impact == ImpactMessage {
		return ScopeMessage
	}
	return ScopeProtocol
}
