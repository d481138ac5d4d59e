package catalog_test

import (
	"fmt"
	"log"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/problem/catalog"
)

func ExampleCatalog_Lookup() {
	c, err := catalog.Parse("de.yaml", []byte(`
lang: de
problems:
  payment-failed:
    comment: Die Zahlung von {1} ist fehlgeschlagen.
    args: [amount]`))
	if err != nil {
		log.Fatal(err)
	}
	for _, code := range []problem.Code{"e.p.payment-failed.card-expired", "e.p.xfer"} {
		if entry, ok := c.Lookup(code, "de-AT"); ok {
			fmt.Println(entry.Lang, entry.Exact, entry.Comment)
		}
	}
	// Output:
	// de false Die Zahlung von {1} ist fehlgeschlagen.
	// en true Unable to transport data.
}

func ExampleCatalog_Render() {
	c, err := catalog.Parse("de.yaml", []byte(`
lang: de
problems:
  payment-failed:
    comment: Die Zahlung von {1} ist fehlgeschlagen.
    args: [amount]
    fix_hint: Versuchen Sie eine andere Karte.`))
	if err != nil {
		log.Fatal(err)
	}
	received := problem.New("e.get-pay-details.payment-failed", "50 EUR").WithComment("Could not charge {1}.")
	fmt.Println(c.Render(received, "de"))
	fmt.Println(c.Render(received, "fr"))
	// Output:
	// Die Zahlung von 50 EUR ist fehlgeschlagen. Versuchen Sie eine andere Karte.
	// Could not charge 50 EUR.
}
