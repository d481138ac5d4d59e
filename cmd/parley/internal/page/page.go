// Package page shows runs of a protocol as one HTML file that fetches nothing. A [Page]
// holds all that is shown, worked out by the engines. The script in assets only draws it.
package page

import "github.com/parley-engine/parley/problem"

// A Page is the model that the script draws.
type Page struct {
	Title    string `json:"title"`
	Protocol string `json:"protocol"`
	// Verdict is how the run or check ended, and Failed is set if that was badly.
	Verdict string `json:"verdict"`
	Failed  bool   `json:"failed"`
	// Lanes are the left and the right party.
	Lanes [2]Lane `json:"lanes"`
	Runs  []*Run  `json:"runs"`
	// Live is set if a server takes further steps.
	Live bool `json:"live"`
	// Codes are the definition's own problem codes, each with its scope.
	Codes map[problem.Code]problem.Scope `json:"codes"`
}

// A Lane is one party's column.
type Lane struct {
	Name string `json:"name"`
	// States is its machine from top to bottom, if it is known.
	States []State `json:"states"`
	// Note stands above the machine, and Sheet in place of one.
	Note  string   `json:"note"`
	Sheet []string `json:"sheet"`
}

// A Run is a sequence diagram, and the frames in which it grows. Its parts refer to
// frames, rows, arrows and plaintexts by their index.
type Run struct {
	Title string `json:"title"`
	// Notes and Trace tell of the run in words.
	Notes []string `json:"notes"`
	Trace []string `json:"trace"`
	// Revision tells a live run from the server's earlier ones.
	Revision int `json:"revision"`

	Frames     []Frame  `json:"frames"`
	Rows       []Row    `json:"rows"`
	Arrows     []*Arrow `json:"arrows"`
	Plaintexts []string `json:"plaintexts"`
}

// A Frame is a run before its first step, or after one.
type Frame struct {
	Step     string   `json:"step"`
	Clock    string   `json:"clock"`
	Parties  [2]Party `json:"parties"`
	Flight   []int    `json:"flight,omitempty"` // The arrows in flight, in the order sent.
	Failures []string `json:"failures,omitempty"`
	// Stopped is set if no step can follow.
	Stopped bool `json:"stopped,omitzero"`
	Manual  bool `json:"manual,omitzero"`
	Cut     bool `json:"cut,omitzero"`
	// Deadline is how long it is until a party's wait ends.
	Deadline string `json:"deadline,omitzero"`
}

// A Party is one side of a [Frame].
type Party struct {
	State  string   `json:"state"`
	Status string   `json:"status"`
	Facts  []string `json:"facts,omitempty"`
	// Open is set if it may still act. Waits is set if it has a deadline, and Parked if a warning awaits its answer.
	Open   bool `json:"open,omitzero"`
	Waits  bool `json:"waits,omitzero"`
	Parked bool `json:"parked,omitzero"`
	// Point is nil until it has passed a point of no return.
	Point    *Point `json:"point,omitzero"`
	Disputed bool   `json:"disputed,omitzero"`
}

// A Point is a party's newest point of no return.
type Point struct {
	State string `json:"state"`
	// Row is that of the last step that stands for good.
	Row int `json:"row"`
	// Behind lists the states to which the party can no longer go back.
	Behind []string `json:"behind,omitempty"`
	// Newest is set if it has taken no step since, and so has no message left to reject.
	Newest bool `json:"newest,omitzero"`
}

// A Row is one height in the diagram, shown from its frame on.
type Row struct {
	Frame int `json:"frame"`
	// Band is written across both lanes.
	Band  string  `json:"band,omitzero"`
	Marks []*Mark `json:"marks,omitempty"`
}

// A Tone says how a mark or an arrow is drawn.
type Tone string

const (
	toneStep    Tone = "step"
	toneNote    Tone = "note"
	toneDone    Tone = "done"
	toneWarning Tone = "warning"
	toneError   Tone = "error"
)

// A Mark says in a party's margin what happened to it.
type Mark struct {
	Lane  int    `json:"lane"`
	Frame int    `json:"frame"`
	Tone  Tone   `json:"tone"`
	Text  string `json:"text"`
	// Detail stands under the text.
	Detail string `json:"detail,omitzero"`
	// TookBack names the steps that this undid, oldest first.
	TookBack []string `json:"tookBack,omitempty"`
	// Undone is the frame in which this step was taken back, if it was.
	Undone int `json:"undone,omitzero"`
}

// An Arrow is one copy of a message.
type Arrow struct {
	Name string `json:"name"`
	From int    `json:"from"` // A lane.
	Tone Tone   `json:"tone"`
	// Remark follows the name, such as "copy".
	Remark string `json:"remark,omitzero"`
	// Start and End are rows. Ended is the frame in which it arrived or was lost, if it did.
	Start int  `json:"start"`
	End   int  `json:"end"`
	Ended int  `json:"ended,omitzero"`
	Lost  bool `json:"lost,omitzero"`
	// Undone is the first frame in which either party took it back.
	Undone int `json:"undone,omitzero"`
	// Final is the first frame in which it stands for good at either party, whatever the other does.
	Final int `json:"final,omitzero"`
	// Plaintext is nil if it was not kept.
	Plaintext *int `json:"plaintext,omitzero"`
}
