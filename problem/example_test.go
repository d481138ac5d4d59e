package problem_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/parley-engine/parley/problem"
)

func ExampleParse() {
	code, err := problem.Parse("e.get-pay-details.payment-failed")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(code.Sorter(), code.Scope(), code.Descriptors(), code.HasPrefix("e.*.payment-failed"))

	_, err = problem.Parse("e.xfer.Server_Down")
	fmt.Println(err)
	// Output:
	// e get-pay-details [payment-failed] true
	// invalid configuration: problem code "e.xfer.Server_Down" has no scope (m, p or a state) in second place, and is not lower kebab-case at "Server_Down"
}

func ExampleBuild() {
	fmt.Println(problem.Build(problem.SorterWarning, problem.ScopeMessage, "req", "late-fee"))
	// Output:
	// w.m.req.late-fee <nil>
}

func ExampleReport_Text() {
	report := problem.New("e.m.sold-out", "tea").WithComment("We have no {1} until {2}.")
	fmt.Println(report.Text())
	// Output:
	// We have no tea until ?.
}

// A report is an error, and matches any prefix of its code.
func ExampleReport_Is() {
	err := fmt.Errorf("paying: %w", problem.New("e.p.xfer.cant-use-endpoint"))
	fmt.Println(errors.Is(err, problem.New("e.*.xfer")), errors.Is(err, problem.New("w")))
	// Output:
	// true false
}

func ExampleError() {
	_, err := problem.Parse("oops")
	if e, ok := errors.AsType[*problem.Error](err); ok {
		fmt.Println(errors.Is(err, problem.InvalidConfiguration), e.PropertyName, e.PropertyValue, e.Shallow)
	}
	// Output:
	// true code oops true
}
