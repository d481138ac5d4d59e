// Packs and unpacks DIDComm v2 envelopes with didcomm-node, for keys that the request brings.
// Request: {parties, as, unpack} or {parties, as, pack: {message, to, from, signer, prior, options}}.
// A party is {did, signing, agreement, routingKeys}, with keys as JWKs whose kid is a DID URL.
// Only the secrets of the DIDs in `as` are used.
import { FromPrior, Message } from 'didcomm-node'
import { serve } from './stdio.js'

const type = 'JsonWebKey2020'

function documentOf({ did, signing, agreement, routingKeys }) {
  return {
    id: did,
    authentication: [signing.kid],
    keyAgreement: agreement.map(({ kid }) => kid),
    verificationMethod: [signing, ...agreement].map(({ kid, kty, crv, x }) => ({
      id: kid,
      type,
      controller: did,
      publicKeyJwk: { kty, crv, x },
    })),
    service: [
      {
        id: `${did}#service`,
        type: 'DIDCommMessaging',
        serviceEndpoint: { uri: 'https://agent.example', accept: ['didcomm/v2'], routingKeys },
      },
    ],
  }
}

function secretsOf(parties) {
  const keys = new Map(parties.flatMap(({ signing, agreement }) => [signing, ...agreement]).map((key) => [key.kid, key]))
  return {
    get_secret: async (id) => (keys.has(id) ? { id, type, privateKeyJwk: keys.get(id) } : null),
    find_secrets: async (ids) => ids.filter((id) => keys.has(id)),
  }
}

await serve(async ({ parties, as, pack, unpack }) => {
  const documents = new Map(parties.map((party) => [party.did, documentOf(party)]))
  const resolver = { resolve: async (did) => documents.get(did) ?? null }
  const secrets = secretsOf(parties.filter(({ did }) => as.includes(did)))
  if (unpack) {
    const [message, metadata] = await Message.unpack(unpack, resolver, secrets, { unwrap_re_wrapping_forward: false })
    return {
      message: message.as_value(),
      sender: metadata.authenticated ? metadata.encrypted_from_kid : '',
      prior: metadata.from_prior?.iss ?? '',
    }
  }
  const { message, to, from = null, signer = null, prior, options } = pack
  if (prior) {
    const [jwt] = await new FromPrior({ iss: prior, sub: from }).pack(null, resolver, secrets)
    message.from_prior = jwt
  }
  const [envelope] = await new Message(message).pack_encrypted(to, from, signer, resolver, secrets, options)
  return { envelope }
})
