// Package docs has no code of its own. Its tests keep the README and docs true.
package docs
