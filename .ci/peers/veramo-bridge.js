// Mends the two kinds of envelope in which Veramo leaves DIDComm v2.
import { createHash } from 'node:crypto'
import { DIDComm, DIDCommMessageMediaType } from '@veramo/did-comm'
import { createJWE } from 'did-jwt'
import { Message } from 'didcomm-node'
import { resolve } from './veramo-dids.js'

// unexported loads a module of @veramo/did-comm that its index leaves out.
export const unexported = (path) => import(new URL(path, import.meta.resolve('@veramo/did-comm')))

const { a256gcmAnonEncrypterX25519WithA256KW } = await unexported('encryption/a256kw-encrypters.js')

const resolver = { resolve: async (did) => ({ ...resolve(did), service: [] }) }

// Veramo's anoncrypt lacks apv. This is its default encrypter, given one.
async function anoncrypt(message) {
  const [{ id, publicKeyJwk }] = resolve(message.to[0]).verificationMethod
  const apv = createHash('sha256').update(id).digest('base64url')
  const encrypter = a256gcmAnonEncrypterX25519WithA256KW(Buffer.from(publicKeyJwk.x, 'base64url'), id, apv)
  const header = { typ: DIDCommMessageMediaType.ENCRYPTED, apv }
  const jwe = await createJWE(Buffer.from(JSON.stringify(message)), [encrypter], header, undefined, true)
  delete jwe.recipients[0].header.apv
  return JSON.stringify(jwe)
}

// Veramo's authcrypt follows draft 3 of ECDH-1PU, and DIDComm v2 asks for draft 4. This is didcomm-node's.
async function authcrypt({ created_time, ...rest }, secrets) {
  // Veramo writes created_time as text, which didcomm-node will not pack. It travels
  // under another name, which the test changes back.
  const message = new Message({ ...rest, veramo_created_time: created_time })
  const [envelope] = await message.pack_encrypted(rest.to[0], rest.from, null, resolver, secrets, { forward: false })
  return envelope
}

// Bridged is Veramo's DIDComm plugin with those two. It still opens anoncrypt itself.
export class Bridged extends DIDComm {
  constructor({ secrets, ...options }) {
    super(options)
    this.secrets = secrets
  }

  async packDIDCommMessageJWE({ message, packing }) {
    return { message: await (packing === 'anoncrypt' ? anoncrypt(message) : authcrypt(message, this.secrets)) }
  }

  async unpackDIDCommMessageJWE({ jwe }, ...rest) {
    const { alg } = JSON.parse(Buffer.from(jwe.protected, 'base64url'))
    if (!alg.startsWith('ECDH-1PU')) return super.unpackDIDCommMessageJWE({ jwe }, ...rest)
    const [message] = await Message.unpack(JSON.stringify(jwe), resolver, this.secrets, {})
    return { message: message.as_value(), metaData: { packing: 'authcrypt' } }
  }
}
