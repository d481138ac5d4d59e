// Package api has only tests. They hold every public package to api.txt, the listing
// of what has been released and must be supported for good.
package api
