package fsmspec_test

import (
	"fmt"
	"log"
	"time"

	"github.com/looplab/fsm"

	"github.com/parley-engine/parley/fsmspec"
)

func ExampleLoad() {
	spec, err := fsmspec.Load("testdata/college.yaml")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(spec.Protocol)
	fmt.Println(spec.Counterparts("applicant", "get-pay-details"))
	// Output:
	// https://example.com/college-application/1.0
	// [pay]
}

func ExampleParse_faults() {
	_, err := fsmspec.Parse("ping.yaml", []byte(`protocol: https://example.com/ping/1.0
roles:
  sender:
    initial: start
    states:
      start:   {send: {ping: wating}}
      waiting: {receives: {pong: done}, timeout: 30}
      done:    {final: true}
`))
	fmt.Println(err)
	// Output:
	// invalid configuration:
	// ping.yaml:6: role "sender", state "start": send "ping" leads to the unknown state "wating"; did you mean "waiting"?
	// ping.yaml:7: unknown key "receives"; did you mean "receive"?
	// ping.yaml:7: timeout is 30; want a duration with its unit (s, m, h or d), such as 30s
}

func ExampleSpec() {
	spec := &fsmspec.Spec{
		Protocol: "https://example.com/ping/1.0",
		Roles: map[string]fsmspec.Role{"sender": {Initial: "start", States: map[string]fsmspec.State{
			"start":   {Send: map[string]string{"ping": "waiting"}},
			"waiting": {Receive: map[string]string{"pong": "done"}, Timeout: fsmspec.Timeout{After: time.Minute}},
			"done":    {Final: true},
		}}},
	}
	fmt.Println(spec.MessageNames(), spec.Validate())
	// Output:
	// [ping pong] <nil>
}

func ExampleFromEvents() {
	events := fsm.Events{
		{Name: "ping", Src: []string{"start"}, Dst: "waiting"},
		{Name: "pong", Src: []string{"waiting"}, Dst: "done"},
	}
	spec, err := fsmspec.FromEvents("https://example.com/ping/1.0", "sender", "start", events,
		fsmspec.Directions{Send: []string{"ping"}, Receive: []string{"pong"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(spec.Mermaid())
	// Output:
	// flowchart LR
	//   subgraph r0["sender"]
	//     direction TB
	//     r0_in((" "))
	//     r0_0("<b>start</b>")
	//     r0_1("<b>waiting</b>")
	//     r0_2[["<b>done</b>"]]
	//     r0_in --> r0_0
	//     r0_0 ==>|"send ping"| r0_1
	//     r0_1 -->|"receive pong"| r0_2
	//   end
}
