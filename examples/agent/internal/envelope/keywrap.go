package envelope

import (
	"crypto"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"encoding/binary"
	"fmt"
	"io"

	josecipher "github.com/go-jose/go-jose/v4/cipher"
)

// appendSecret adds the secret of two static keys to that of the ephemeral key, as
// ECDH-1PU does. It fails for a key of low order.
func appendSecret(secret []byte, ours *ecdh.PrivateKey, theirs *ecdh.PublicKey) ([]byte, error) {
	static, err := ours.ECDH(theirs)
	return append(secret, static...), err
}

func (h *v2Header) wrap(cek, secret, tag []byte) ([]byte, error) {
	kek, err := h.wrappingKey(secret, tag)
	if err != nil {
		return nil, err
	}
	return josecipher.KeyWrap(kek, cek)
}

func (h *v2Header) unwrap(wrapped, secret, tag []byte) ([]byte, error) {
	// Key wrap adds 8 bytes. This check also fixes the length of the content key.
	if len(wrapped) != ciphers[h.Enc].keySize+8 {
		return nil, fmt.Errorf("%w: an encrypted key of %d bytes", ErrForged, len(wrapped))
	}
	kek, err := h.wrappingKey(secret, tag)
	if err != nil {
		return nil, err
	}
	cek, err := josecipher.KeyUnwrap(kek, wrapped)
	if err != nil {
		return nil, fmt.Errorf("%w: the content key does not unwrap", ErrForged)
	}
	return cek, nil
}

// wrappingKey derives the key for A256KW by RFC 7518, section 4.6.2. ECDH-1PU (draft 4,
// section 2.3) mixes in the content's tag, so that the key vouches for that content alone.
func (h *v2Header) wrappingKey(secret, tag []byte) (cipher.Block, error) {
	key := make([]byte, 32)
	public := binary.BigEndian.AppendUint32(nil, 256)
	if h.Alg == v2Authcrypt {
		public = append(public, withLength(tag)...)
	}
	kdf := josecipher.NewConcatKDF(crypto.SHA256, secret, withLength([]byte(h.Alg)), withLength(h.APU), withLength(h.APV), public, nil)
	if _, err := io.ReadFull(kdf, key); err != nil {
		return nil, err
	}
	return aes.NewCipher(key)
}

func withLength(data []byte) []byte {
	return append(binary.BigEndian.AppendUint32(nil, uint32(len(data))), data...)
}
