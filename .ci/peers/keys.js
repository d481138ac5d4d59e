// Gives any DID an X25519 key on first use, so that nothing is resolved over a network.
import { generateKeyPairSync } from 'node:crypto'

const type = 'JsonWebKey2020'
const keys = new Map()

function keyOf(did) {
  if (!keys.has(did)) {
    const { publicKey, privateKey } = generateKeyPairSync('x25519')
    keys.set(did, {
      id: `${did}#key-1`,
      publicKeyJwk: publicKey.export({ format: 'jwk' }),
      privateKeyJwk: privateKey.export({ format: 'jwk' }),
    })
  }
  return keys.get(did)
}

export const resolver = {
  async resolve(did) {
    const { id, publicKeyJwk } = keyOf(did)
    return {
      id: did,
      keyAgreement: [id],
      authentication: [],
      verificationMethod: [{ id, type, controller: did, publicKeyJwk }],
      service: [],
    }
  },
}

// secretsOf holds the private key of one party and no other.
export function secretsOf(did) {
  const { id, privateKeyJwk } = keyOf(did)
  return {
    get_secret: async (wanted) => (wanted === id ? { id, type, privateKeyJwk } : null),
    find_secrets: async (wanted) => wanted.filter((candidate) => candidate === id),
  }
}
