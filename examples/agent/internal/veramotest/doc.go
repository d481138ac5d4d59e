// Package veramotest runs Parley against live Veramo agents, on loopback HTTP and
// through this example's DIDComm v2 envelopes. It has only tests.
//
// Veramo runs under Node 20 or later, from .ci/peers/veramo.js. To install it:
//
//	npm ci --ignore-scripts --prefix .ci/peers
//
// Without it the tests skip, or fail if PARLEY_REQUIRE_PEERS is set.
package veramotest
