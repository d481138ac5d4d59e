package envelope

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"fmt"
	"slices"

	josecipher "github.com/go-jose/go-jose/v4/cipher"
	"golang.org/x/crypto/chacha20poly1305"
)

// A contentCipher encrypts the message itself, under a key that is used once.
type contentCipher struct {
	keySize, tagSize int
	new              func(key []byte) (cipher.AEAD, error)
}

const cbcHMAC = "A256CBC-HS512"

var (
	chacha  = contentCipher{32, 16, chacha20poly1305.New}
	xchacha = contentCipher{32, 16, chacha20poly1305.NewX}

	// ciphers has those of v2, by their enc.
	ciphers = map[string]contentCipher{
		cbcHMAC:   {64, 32, newCBCHMAC},
		"A256GCM": {32, 16, newGCM},
		"XC20P":   xchacha,
	}
)

func newCBCHMAC(key []byte) (cipher.AEAD, error) { return josecipher.NewCBCHMAC(key, aes.NewCipher) }

func newGCM(key []byte) (cipher.AEAD, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}

// encrypt fills in an envelope that has its protected header.
func (c contentCipher) encrypt(e *jwe, cek, plaintext []byte) error {
	aead, err := c.new(cek)
	if err != nil {
		return err
	}
	e.IV = random(aead.NonceSize())
	sealed := aead.Seal(nil, e.IV, plaintext, e.associated())
	e.Ciphertext, e.Tag = sealed[:len(sealed)-c.tagSize], sealed[len(sealed)-c.tagSize:]
	return nil
}

func (c contentCipher) decrypt(e *jwe, cek []byte) ([]byte, error) {
	aead, err := c.new(cek)
	if err != nil || len(e.IV) != aead.NonceSize() || len(e.Tag) != c.tagSize {
		return nil, fmt.Errorf("%w: the key, iv or tag has the wrong length", ErrForged)
	}
	plaintext, err := aead.Open(nil, e.IV, slices.Concat(e.Ciphertext, e.Tag), e.associated())
	if err != nil {
		return nil, fmt.Errorf("%w: the content does not decrypt", ErrForged)
	}
	return plaintext, nil
}

// associated returns what the tag covers besides the content (RFC 7516, section 5.1).
func (e *jwe) associated() []byte {
	if e.AAD == "" {
		return []byte(e.Protected)
	}
	return []byte(e.Protected + "." + e.AAD)
}

func random(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // It never fails.
	return b
}
