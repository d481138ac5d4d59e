// A live Credo agent on loopback, for the tests of examples/agent. A request is {op, ...arguments}.
import { createPeerDidDocumentFromServices, Kms } from '@credo-ts/core'
import { DidCommEventTypes, DidCommMessageReceiver } from '@credo-ts/didcomm'
import { EventEmitter, once } from 'node:events'
import http from 'node:http'
import { startAgent } from './credo-agent.js'
import { serve } from './stdio.js'

const changes = new EventEmitter().setMaxListeners(0)
const changed = () => changes.emit('change')
const errors = []
const handled = [] // The messages that Credo has handled without an error.
let underWay = 0
let swallowed // While it is a number, it counts requests, which go unread and unanswered.

function noteError(text) {
  errors.push(text)
  changed()
}

const server = http.createServer(async (request, response) => {
  if (swallowed !== undefined) {
    swallowed++
    changed()
    return
  }
  underWay++
  try {
    const message = JSON.parse(Buffer.concat(await request.toArray()))
    // Credo's own transport answers before it has handled a message, and so never with an error.
    response.writeHead(200).end()
    await receiver.receiveMessage(message)
  } catch (error) {
    if (!request.readableAborted) noteError(String(error))
  }
  underWay--
  changed()
})
await once(server.listen(0, '127.0.0.1'), 'listening')
const endpoint = `http://127.0.0.1:${server.address().port}`
const agent = await startAgent({ endpoint, onChange: changed, onError: noteError })
const { oob, connections, credentials, proofs, basicMessages, discovery } = agent.didcomm
const receiver = agent.context.resolve(DidCommMessageReceiver)
agent.events.on(DidCommEventTypes.DidCommMessageProcessed, ({ payload }) => {
  handled.push(payload.message)
  changed()
})

// until returns what look has seen once it is done, and looks again after each change.
async function until(look) {
  const signal = AbortSignal.timeout(20_000)
  for (;;) {
    const next = once(changes, 'change', { signal }).then(() => true, () => false)
    const { done, seen } = await look()
    if (done) return seen
    if (!(await next)) throw new Error(`gave up at ${JSON.stringify(seen)}, with the errors ${JSON.stringify(errors)}`)
  }
}

const describe = (record) => record && { id: record.id, thread: record.threadId, state: record.state, did: record.did, theirDid: record.theirDid }
const apis = { credential: credentials, proof: proofs }
const formats = (kind) => ({ protocolVersion: 'v2', credentialFormats: { card: { kind } }, proofFormats: { card: { kind } } })

// findExchange finds the record of a credential or a proof.
async function findExchange(thread) {
  for (const api of Object.values(apis)) {
    const [record] = await api.findAllByQuery({ threadId: thread })
    if (record) return { api, record }
  }
  return {}
}

// cardOf returns the card in the message that brought an exchange to its state.
function cardOf(data, state) {
  const message = state.startsWith('proposal') ? data.proposal : state.startsWith('offer') ? data.offer : (data.credential ?? data.presentation ?? data.request)
  return message?.card?.kind
}

const ops = {
  async invite({ many, did, handshake, api, method, card }) {
    const attached = method && (await apis[api][method](formats(card)))
    const { outOfBandInvitation: invitation } = await oob.createInvitation({
      label: 'Credo',
      multiUseInvitation: many,
      invitationDid: did,
      handshake: handshake ?? !attached,
      messages: attached && [attached.message],
    })
    return { id: invitation.id, url: invitation.toUrl({ domain: endpoint }), thread: attached?.message.threadId }
  },
  // publicDid makes a DID that many invitations can share.
  async publicDid() {
    const { publicJwk, keyId } = await agent.kms.createKey({ type: { kty: 'OKP', crv: 'Ed25519' } })
    const key = Kms.PublicJwk.fromPublicJwk({ ...publicJwk, kid: keyId })
    const service = { id: '#didcomm', serviceEndpoint: endpoint, recipientKeys: [key], routingKeys: [] }
    const { didDocument, keys } = createPeerDidDocumentFromServices([service], true)
    const { didState } = await agent.dids.create({ method: 'peer', didDocument, options: { numAlgo: 2, keys } })
    return { did: didState.did }
  },
  async accept({ url, reuse }) {
    // Credo reads an invitation once. Let it forget that, to stand for a second reader.
    const { id } = await oob.parseInvitation(url)
    const earlier = await oob.findByReceivedInvitationId(id)
    if (earlier) await oob.deleteById(earlier.id)
    const { connectionRecord } = await oob.receiveInvitationFromUrl(url, { label: 'Credo', reuseConnection: reuse ?? false })
    return { ...describe(connectionRecord), invitation: id }
  },
  invitation: ({ id, state }) =>
    until(async () => {
      const seen = describe((await oob.findByCreatedInvitationId(id)) ?? (await oob.findByReceivedInvitationId(id)))
      return { seen, done: seen?.state === state }
    }),
  // connection waits for a completed connection. A DID that is "none" must be gone.
  connection: ({ thread, did, theirDid }) =>
    until(async () => {
      const seen = describe((await connections.findAllByQuery({ threadId: thread }))[0])
      const fits = (have, wanted) => wanted === undefined || (have ?? 'none') === wanted
      return { seen, done: seen?.state === 'completed' && fits(seen.did, did) && fits(seen.theirDid, theirDid) }
    }),
  async ping({ id, quiet }) {
    return { thread: (await connections.sendPing(id, { responseRequested: !quiet })).threadId }
  },
  async say({ id, text }) {
    return { thread: (await basicMessages.sendMessage(id, text)).threadId }
  },
  async discover({ id, version, text }) {
    const queries = [{ featureType: 'protocol', match: text }]
    const { features } = await discovery.queryFeatures({ connectionId: id, protocolVersion: version, queries, awaitDisclosures: true })
    return { features: features.map((feature) => feature.id) }
  },
  async rotate({ id }) {
    return { did: (await connections.rotate({ connectionId: id })).newDid }
  },
  async hangup({ id }) {
    await connections.hangup({ connectionId: id })
    return {}
  },
  // heard waits for a message that Credo has handled.
  heard: ({ thread, name }) =>
    until(() => {
      const message = handled.find((m) => m.threadId === thread && m.type.endsWith(`/${name}`))
      return { done: message, seen: { text: message?.content } }
    }),
  greeted: ({ id }) => until(async () => ({ done: (await basicMessages.findAllByQuery({ connectionId: id })).length > 0, seen: {} })),
  async begin({ api, method, id, card }) {
    return describe(await apis[api][method]({ connectionId: id, ...formats(card) }))
  },
  async answer({ thread, method, card, unconfirmed }) {
    const { api, record } = await findExchange(thread)
    const ids = { credentialExchangeRecordId: record.id, proofExchangeRecordId: record.id }
    await api[method]({ ...ids, ...(card && formats(card)), willConfirm: !unconfirmed, sendProblemReport: true, description: 'No.' })
    return {}
  },
  exchange: ({ thread, state }) =>
    until(async () => {
      const { api, record } = await findExchange(thread)
      if (record?.state !== state) return { seen: describe(record) }
      const card = cardOf(await api.getFormatData(record.id), state)
      return { done: true, seen: { ...describe(record), card, verified: record.isVerified, text: record.errorMessage } }
    }),
  swallow() {
    swallowed = 0
    return {}
  },
  // release waits until a request has been swallowed, and then reads requests again.
  async release() {
    await until(() => ({ done: swallowed > 0, seen: 'no request' }))
    swallowed = undefined
    return {}
  },
  // errors waits until no message is being handled, and for an error with the text if there is one.
  async errors({ text }) {
    await until(() => ({ done: underWay === 0 && (!text || errors.some((error) => error.includes(text))), seen: { underWay } }))
    return { errors: errors.splice(0) }
  },
}

await serve(({ op, ...rest }) => ops[op](rest))
process.exit()
