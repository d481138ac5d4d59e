// Package peers tests Parley's messages against other implementations: Credo
// for the Aries dialect, and didcomm-node for DIDComm v2.
//
// They run under Node 20 or later, through the scripts in .ci/peers. To install them:
//
//	npm ci --ignore-scripts --prefix .ci/peers
//
// Without them the tests skip, or fail if PARLEY_REQUIRE_PEERS is set.
package peers
