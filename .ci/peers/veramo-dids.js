// did:peer:2 with X25519 keys, for Veramo and for didcomm-node. Such a DID holds its own
// document, so nothing is resolved over a network.
import { createPublicKey, diffieHellman, generateKeyPairSync } from 'node:crypto'
import { bytesToMultibase, multibaseToBytes } from '@veramo/utils'

const type = 'JsonWebKey2020'
const jwkOf = (bytes) => ({ kty: 'OKP', crv: 'X25519', x: Buffer.from(bytes).toString('base64url') })

// resolve gives a DID's key agreement keys and its DIDComm v2 services.
export function resolve(didUrl) {
  const [id] = didUrl.split('#')
  const [method, ...elements] = id.split('.')
  if (method !== 'did:peer:2') throw new Error(`cannot resolve ${id}`)
  const verificationMethod = elements
    .filter((element) => element[0] !== 'S')
    .map((element, i) => ({ element, kid: `${id}#key-${i + 1}` }))
    .filter(({ element }) => element[0] === 'E')
    .map(({ element, kid }) => ({
      id: kid,
      type,
      controller: id,
      publicKeyJwk: jwkOf(multibaseToBytes(element.slice(1)).keyBytes),
    }))
  const service = elements
    .filter((element) => element[0] === 'S')
    .map((element) => JSON.parse(Buffer.from(element.slice(1), 'base64url')))
    .filter(({ t }) => t === 'dm')
    .map(({ s }, i) => ({ id: `${id}#service-${i}`, type: 'DIDCommMessaging', serviceEndpoint: { uri: s.uri } }))
  return { id, verificationMethod, keyAgreement: verificationMethod.map((key) => key.id), authentication: [], service }
}

// newIdentity makes a DID with the given endpoint. Its methods stand in for Veramo's
// resolver, DID manager and key manager, and its secrets are for didcomm-node.
export function newIdentity(uri) {
  const { publicKey, privateKey } = generateKeyPairSync('x25519')
  const publicBytes = Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url')
  const service = Buffer.from(JSON.stringify({ t: 'dm', s: { uri, a: ['didcomm/v2'] } })).toString('base64url')
  const did = `did:peer:2.E${bytesToMultibase(publicBytes, 'base58btc', 'x25519-pub')}.S${service}`
  const kid = `${did}#key-1`
  const services = []
  return {
    did,
    services,
    secrets: {
      get_secret: async (id) => (id === kid ? { id, type, privateKeyJwk: privateKey.export({ format: 'jwk' }) } : null),
      find_secrets: async (ids) => ids.filter((id) => id === kid),
    },
    methods: {
      resolveDid: async ({ didUrl }) => ({ didDocument: resolve(didUrl), didResolutionMetadata: {} }),
      getDIDComponentById: async ({ didDocument, didUrl }) => didDocument.verificationMethod.find(({ id }) => id === didUrl),
      didManagerGet: async (wanted) => {
        if (wanted.did !== did) throw new Error(`${wanted.did} is not ours`)
        return { did, services, keys: [{ kid, type: 'X25519', publicKeyHex: publicBytes.toString('hex') }] }
      },
      didManagerFind: async () => [],
      didManagerAddService: async (added) => services.push(added.service),
      keyManagerSharedSecret: async ({ publicKey: { publicKeyHex } }) => {
        const theirs = createPublicKey({ key: jwkOf(Buffer.from(publicKeyHex, 'hex')), format: 'jwk' })
        return diffieHellman({ privateKey, publicKey: theirs }).toString('hex')
      },
    },
  }
}
