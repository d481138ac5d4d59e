package page

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"strings"
	"sync"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
)

//go:embed assets
var assets embed.FS

// join returns assets as one text, with the line ends that a browser hashes.
func join(names ...string) string {
	var text strings.Builder
	for _, name := range names {
		content, _ := assets.ReadFile("assets/" + name) // It is embedded.
		text.Write(content)
	}
	return strings.ReplaceAll(text.String(), "\r\n", "\n")
}

var (
	style  = sync.OnceValue(func() string { return join("page.css", "machine.css", "exchange.css") })
	script = sync.OnceValue(func() string { return join("dom.js", "machine.js", "exchange.js", "play.js", "problem.js", "main.js") })
)

// policy lets only the page's own script and style apply, and no text become markup.
func (p *Page) policy() string {
	hash := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	policy := "default-src 'none'; script-src " + hash(script()) + "; style-src " + hash(style()) +
		"; img-src data:; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
	if p.Live {
		policy += "; connect-src 'self'"
	}
	return policy
}

// HTML returns the page as one file.
func (p *Page) HTML() (string, error) {
	model, err := json.Marshal(p) // It escapes "<", so no text can end the element.
	if err != nil {
		return "", fail.Payload(err, "cannot write the page")
	}
	return strings.NewReplacer(
		"{{policy}}", p.policy(), "{{style}}", style(), "{{script}}", script(), "{{model}}", plain.JSON(string(model)),
	).Replace(join("page.html")), nil
}
