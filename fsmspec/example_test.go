package fsmspec_test

import (
	"fmt"
	"log"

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
