// What Credo needs and does not bring in @credo-ts/core and @credo-ts/didcomm: storage,
// the primitives behind its key manager, and a format for credentials and proofs.
import { JsonTransformer, RecordDuplicateError, RecordNotFoundError } from '@credo-ts/core'
import { DidCommAttachment, DidCommAttachmentData } from '@credo-ts/didcomm'
import sodium from 'libsodium-wrappers'
import { randomUUID } from 'node:crypto'

await sodium.ready

function matches(tags, query) {
  return Object.entries(query).every(([name, wanted]) => {
    if (wanted === undefined) return true
    if (name === '$and') return wanted.every((part) => matches(tags, part))
    if (name === '$or') return wanted.some((part) => matches(tags, part))
    if (name === '$not') return !matches(tags, wanted)
    if (Array.isArray(wanted)) return wanted.every((value) => tags[name]?.includes(value))
    return wanted === null ? tags[name] == null : tags[name] === wanted
  })
}

function revive(Record, row) {
  const record = JsonTransformer.fromJSON(JSON.parse(row.json), Record)
  record.replaceTags(row.tags)
  return record
}

// Storage keeps records in memory, as JSON, and calls changed after each write.
export class Storage {
  rows = new Map()
  supportsCursorPagination = false

  constructor(changed) {
    this.changed = changed
  }
  async save(context, record) {
    if (this.rows.has(`${record.type}/${record.id}`)) throw new RecordDuplicateError(record.id, { recordType: record.type })
    await this.update(context, record)
  }
  async update(_, record) {
    record.updatedAt = new Date()
    const json = JSON.stringify(JsonTransformer.toJSON(record))
    this.rows.set(`${record.type}/${record.id}`, { type: record.type, json, tags: record.getTags() })
    this.changed()
  }
  async delete(context, record) {
    await this.deleteById(context, record, record.id)
  }
  async deleteById(_, { type }, id) {
    this.rows.delete(`${type}/${id}`)
  }
  async getById(_, Record, id) {
    const row = this.rows.get(`${Record.type}/${id}`)
    if (!row) throw new RecordNotFoundError(id, { recordType: Record.type })
    return revive(Record, row)
  }
  async getAll(context, Record) {
    return this.findByQuery(context, Record, {})
  }
  async findByQuery(_, Record, query) {
    return [...this.rows.values()].filter((row) => row.type === Record.type && matches(row.tags, query)).map((row) => revive(Record, row))
  }
}

const bytes = (base64url) => Buffer.from(base64url, 'base64url')

// SodiumKeys does the primitives of DIDComm v1 with libsodium. Credo builds the envelopes.
export class SodiumKeys {
  backend = 'sodium'
  keys = new Map()

  isOperationSupported() {
    return true
  }
  randomBytes(_, { length }) {
    return sodium.randombytes_buf(length)
  }
  async getPublicKey(_, kid) {
    const pair = this.keys.get(kid)
    return pair ? { kty: 'OKP', crv: 'Ed25519', x: Buffer.from(pair.publicKey).toString('base64url'), kid } : null
  }
  async createKey(context, { keyId = randomUUID() }) {
    this.keys.set(keyId, sodium.crypto_sign_keypair())
    return { keyId, publicJwk: await this.getPublicKey(context, keyId) }
  }
  async sign(_, { keyId, data }) {
    return { signature: sodium.crypto_sign_detached(data, this.keys.get(keyId).privateKey) }
  }
  async verify(context, { key, data, signature }) {
    const publicJwk = key.publicJwk ?? (await this.getPublicKey(context, key.keyId))
    return { verified: sodium.crypto_sign_verify_detached(signature, data, bytes(publicJwk.x)), publicJwk }
  }
  async encrypt(_, { key: { keyAgreement, privateJwk }, encryption, data }) {
    if (!keyAgreement) {
      const iv = sodium.randombytes_buf(12)
      const sealed = sodium.crypto_aead_chacha20poly1305_ietf_encrypt_detached(data, encryption.aad, null, iv, bytes(privateJwk.k))
      return { encrypted: sealed.ciphertext, tag: sealed.mac, iv }
    }
    const theirs = bytes(keyAgreement.externalPublicJwk.x)
    if (!keyAgreement.keyId) return { encrypted: sodium.crypto_box_seal(data, theirs) }
    const iv = sodium.randombytes_buf(24)
    return { encrypted: sodium.crypto_box_easy(data, iv, theirs, this.x25519(keyAgreement.keyId).secret), iv }
  }
  async decrypt(_, { key: { keyAgreement, privateJwk }, decryption: { tag, aad, iv }, encrypted }) {
    if (!keyAgreement) {
      return { data: sodium.crypto_aead_chacha20poly1305_ietf_decrypt_detached(null, encrypted, tag, aad, iv, bytes(privateJwk.k)) }
    }
    const ours = this.x25519(keyAgreement.keyId)
    if (!keyAgreement.externalPublicJwk) return { data: sodium.crypto_box_seal_open(encrypted, ours.public, ours.secret) }
    return { data: sodium.crypto_box_open_easy(encrypted, iv, bytes(keyAgreement.externalPublicJwk.x), ours.secret) }
  }
  x25519(keyId) {
    const { publicKey, privateKey } = this.keys.get(keyId)
    return { public: sodium.crypto_sign_ed25519_pk_to_curve25519(publicKey), secret: sodium.crypto_sign_ed25519_sk_to_curve25519(privateKey) }
  }
}

// cardFormat is the format of examples/agent: a JSON object, with no signature.
// To accept a message is to answer with the card that it has.
export function cardFormat(FormatSpec) {
  const id = 'parley-example/card@v1.0'
  const attach = (card) => {
    const format = new FormatSpec({ format: id })
    const data = new DidCommAttachmentData({ base64: Buffer.from(JSON.stringify(card)).toString('base64') })
    return { format, attachment: new DidCommAttachment({ id: format.attachmentId, mimeType: 'application/json', data }) }
  }
  const service = {
    formatKey: 'card',
    credentialRecordType: 'card',
    supportsFormat: (format) => format === id,
    processCredential: async () => {},
    processPresentation: async (_, { attachment, requestAttachment }) =>
      JSON.stringify(attachment.getDataAsJson()) === JSON.stringify(requestAttachment.getDataAsJson()),
  }
  for (const kind of ['Proposal', 'Offer', 'Request']) {
    service[`create${kind}`] = async (_, options) => attach((options.credentialFormats ?? options.proofFormats).card)
    service[`accept${kind}`] = async (_, options) => attach(options[`${kind.toLowerCase()}Attachment`].getDataAsJson())
    service[`process${kind}`] = async () => {}
  }
  return service
}
