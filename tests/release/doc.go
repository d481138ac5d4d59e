// Package release holds today's code to what was released: its stored threads must open
// and finish, it must refuse a newer database, and a store written for it must still work.
//
// The released code comes from this repository's history. Without git or that commit the
// tests that need it are skipped, or fail if PARLEY_REQUIRE_RELEASE is set. The packages
// under internal are built against both versions, so they use only the released API.
package release
