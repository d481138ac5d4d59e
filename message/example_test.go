package message_test

import (
	"fmt"
	"log"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// Decode reads what the sender meant, and notes where it left the specification.
func ExampleDecode() {
	m, err := message.Decode([]byte(`{
		"@type": "https://didcomm.org/notification/1.0/problem-report", "@id": "r1",
		"~thread": {"thid": "t1"}, "problem-code": "request_not_accepted", "explain": "The DID is unknown."
	}`), message.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Dialect, m.ThreadID(), m.Report)
	fmt.Printf("%q\n", m.Departures)
	// Output:
	// aries t1 request_not_accepted: The DID is unknown.
	// ["its code is in \"problem-code\"" "its text is in \"explain\""]
}

func ExampleMessage_Encode() {
	m := message.Message{ID: "r1", Type: message.ReportType, Pthid: "t1", Report: problem.New("e.p.legal")}
	plaintext, err := m.Encode(message.Limits{})
	fmt.Println(string(plaintext), err)
	// Output:
	// {"id":"r1","type":"https://didcomm.org/report-problem/2.0/problem-report","pthid":"t1","body":{"code":"e.p.legal"}} <nil>
}

func ExampleMessage_Convert() {
	m := message.Message{ID: "r1", Type: message.ReportType, Pthid: "t1", Report: problem.New("e.m.sold-out").WithComment("There is none left.")}
	aries, lost := m.Convert(message.Aries)
	plaintext, err := aries.Encode(message.Limits{})
	fmt.Println(string(plaintext), err)
	fmt.Println("lost:", lost)
	// Output:
	// {"@type":"https://didcomm.org/notification/1.0/problem-report","@id":"r1","~thread":{"thid":"t1"},"description":{"code":"e.m.sold-out","en":"There is none left."}} <nil>
	// lost: [the scope, on agents that abandon a thread on every error]
}

func ExampleLimits() {
	_, err := message.Decode([]byte(`{"id": "m1", "type": "https://didcomm.org/empty/1.0/empty"}`), message.Limits{Size: 32})
	fmt.Println(err)
	// Output:
	// invalid payload: the message is past the limit of 32 bytes
}
