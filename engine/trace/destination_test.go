package trace

import "testing"

// These URLs are only compared. Nothing is sent to them.
func TestOriginsCompareBySchemeHostAndPort(t *testing.T) {
	list, err := parseAllowList([]string{"https://Trace.example/in/", "http://other.example:80"})
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{
		"HTTPS://trace.EXAMPLE:443/in":        "https://Trace.example/in",
		"http://other.example":                "http://other.example:80/",
		"http://other.example/any/path":       "http://other.example:80/any/path",
		"http://trace.example/in":             "",
		"http://trace.example:443/in":         "",
		"https://trace.example:8443/in":       "",
		"https://sub.trace.example/in":        "",
		"https://trace.example.other.test/in": "",
		"https:trace.example/in":              "",
		"//trace.example/in":                  "",
	} {
		if got, err := list.resolve(text); got.String() != want || (err == nil) != (want != "") {
			t.Errorf("%s gives %q, %v; want %q", text, got.String(), err, want)
		}
	}
}
