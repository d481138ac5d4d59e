package trace

import (
	"cmp"
	"errors"
	"net/url"
	"path"
	"strconv"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
)

var defaultPorts = map[string]string{"http": "80", "https": "443"}

// An allowList holds the cleaned URLs at or under which reports may go.
type allowList []url.URL

func parseAllowList(texts []string) (allowList, error) {
	list := make(allowList, len(texts))
	for i, text := range texts {
		u, err := parseURL(text)
		if err == nil && u.RawQuery != "" {
			err = errors.New("it has a query, which would not be compared")
		}
		if err != nil {
			// The URL is named by its place, since it may hold a password.
			return nil, fail.Argument("Allowed", strconv.Itoa(i), "Allowed[%d] cannot be used: %v", i, err)
		}
		list[i] = u
	}
	return list, nil
}

// resolve returns the URL to post to for the one that a peer wrote. It is made
// of the parts that were compared, so that no server can read it as another.
func (l allowList) resolve(text string) (url.URL, error) {
	u, err := parseURL(text)
	if err != nil {
		return url.URL{}, err
	}
	for _, allowed := range l {
		if sameOrigin(&u, &allowed) && strings.HasPrefix(u.Path+"/", strings.TrimSuffix(allowed.Path, "/")+"/") {
			u.Host = allowed.Host
			return u, nil
		}
	}
	return url.URL{}, errors.New("it is not among those allowed")
}

func sameOrigin(a, b *url.URL) bool {
	return a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && port(a) == port(b)
}

func port(u *url.URL) string {
	return cmp.Or(u.Port(), defaultPorts[u.Scheme])
}

// parseURL reads an http or https URL, cleans its path and drops its fragment.
func parseURL(text string) (url.URL, error) {
	u, err := url.Parse(text)
	switch {
	case err != nil || strings.Contains(u.RawQuery, " "):
		return url.URL{}, errors.New("it is no URL")
	case defaultPorts[u.Scheme] == "":
		return url.URL{}, errors.New("it does not begin with http:// or https://")
	case u.Hostname() == "":
		return url.URL{}, errors.New("it has no host")
	case u.User != nil:
		return url.URL{}, errors.New("it has a user name or password")
	case strings.ContainsAny(u.Path, `\;%`) || strings.ContainsFunc(u.Path, plain.Hidden):
		// Some servers find a parent folder in `..\`, "..;" or "%252e%252e".
		return url.URL{}, errors.New("its path has a character that servers read in different ways")
	}
	cleaned := path.Clean("/" + u.Path)
	if cleaned != "/" && strings.HasSuffix(u.Path, "/") {
		cleaned += "/" // Without it the server might redirect.
	}
	return url.URL{Scheme: u.Scheme, Host: u.Host, Path: cleaned, RawQuery: u.RawQuery}, nil
}
