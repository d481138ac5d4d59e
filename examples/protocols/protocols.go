// Package protocols holds definitions of public DIDComm protocols, for a program to
// register. [Find] gives one by its URI, and [URIs] lists them. Each call returns a
// new copy, so the caller may add timeouts or rules of its own. docs/protocols.md
// says what they cover.
package protocols

import (
	"embed"

	"github.com/parley-engine/parley/fsmspec"
)

//go:embed *.yaml
var files embed.FS

// IssueCredential2 returns Issue Credential 2.0, with the roles issuer and holder.
func IssueCredential2() *fsmspec.Spec { return load("issue-credential-2.0.yaml") }

// IssueCredential3 returns Issue Credential 3.0, with the roles issuer and holder.
func IssueCredential3() *fsmspec.Spec { return load("issue-credential-3.0.yaml") }

// PresentProof2 returns Present Proof 2.0, with the roles verifier and prover.
func PresentProof2() *fsmspec.Spec { return load("present-proof-2.0.yaml") }

// DIDExchange1 returns DID Exchange 1.1, with the roles requester and responder.
func DIDExchange1() *fsmspec.Spec { return load("did-exchange-1.1.yaml") }

// TrustPing2 returns Trust Ping 2.0, with the roles sender and receiver.
func TrustPing2() *fsmspec.Spec { return load("trust-ping-2.0.yaml") }

func load(name string) *fsmspec.Spec {
	spec, err := fsmspec.LoadFS(files, name)
	if err != nil {
		panic(err) // The files are compiled in, so no input can cause this.
	}
	return spec
}
