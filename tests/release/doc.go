// Package release holds today's code to each release. What a release stored must open and
// finish, a release must refuse a newer format, and its Examples, programs and scenarios
// must still run, as must a store written for it. A party on the newest release must stay
// in step with one on today's code as well as it does with its own kind.
//
// The released code comes from this repository's history. Without git or those commits the
// tests that need it are skipped, or fail if PARLEY_REQUIRE_RELEASE is set. The packages
// under internal are built against the releases too, so they use only the first one's API.
// The exceptions are player and play, which may use the newest one's.
package release
