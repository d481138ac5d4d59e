// Runs Veramo agents on loopback, each with Veramo's own handlers for Trust Ping and for
// one side of mediation and pickup. Request: {<command>: arguments}. Reply: {answer}.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { createAgent } from '@veramo/core'
import { DataStoreJson } from '@veramo/data-store-json'
import * as didcomm from '@veramo/did-comm'
import { KeyValueStore } from '@veramo/kv-store'
import { MediationManagerPlugin } from '@veramo/mediation-manager'
import { MessageHandler } from '@veramo/message-handler'
import { serve } from './stdio.js'
import { Bridged, unexported } from './veramo-bridge.js'
import { newIdentity } from './veramo-dids.js'

const { createTrustPingMessage } = await unexported('protocols/trust-ping-message-handler.js')

const makers = {
  ping: createTrustPingMessage,
  'mediate-request': didcomm.createV3MediateRequestMessage,
  'recipient-update': didcomm.createV3RecipientUpdateMessage,
  'recipient-query': didcomm.createV3RecipientQueryMessage,
  'status-request': didcomm.createV3StatusRequestMessage,
  'delivery-request': didcomm.createV3DeliveryRequestMessage,
}

const mediating = [
  didcomm.CoordinateMediationV3MediatorMessageHandler,
  didcomm.RoutingMessageHandler,
  didcomm.PickupMediatorMessageHandler,
]
const mediated = [didcomm.CoordinateMediationV3RecipientMessageHandler, didcomm.PickupRecipientMessageHandler]

class LoopbackTransport extends didcomm.DIDCommHttpTransport {
  isServiceSupported({ serviceEndpoint }) {
    return new URL(serviceEndpoint.uri).hostname === '127.0.0.1'
  }
}

const parties = []

// A message is handled in full before its POST is answered.
const server = createServer(async (request, response) => {
  try {
    const handled = await parties[request.url.slice(1)].agent.handleMessage({ raw: await text(request) })
    const returned = handled.metaData.find(({ type }) => type === 'ReturnRouteResponse')
    if (!returned) return response.writeHead(202).end()
    const { contentType, message } = JSON.parse(returned.value)
    response.writeHead(200, { 'content-type': contentType }).end(message)
  } catch (error) {
    response.writeHead(400).end(String(error))
  }
})
await once(server.listen(0, '127.0.0.1'), 'listening')

const partyOf = (did) => parties.find(({ identity }) => identity.did === did)

const commands = {
  // create makes an agent, and gives its DID. One with a mediator has no endpoint of its own.
  create({ mediates, denies, unbridged, mediator }) {
    const identity = newIdentity(mediator ?? `http://127.0.0.1:${server.address().port}/${parties.length}`)
    const Plugin = unbridged ? didcomm.DIDComm : Bridged
    const store = () => new KeyValueStore({ store: new Map() })
    const chain = [didcomm.DIDCommMessageHandler, didcomm.TrustPingMessageHandler, ...(mediates ? mediating : mediated)]
    const handler = new MessageHandler({ messageHandlers: chain.map((Handler) => new Handler()) })
    const handled = []
    const agent = createAgent({
      plugins: [
        new Plugin({ transports: [new LoopbackTransport()], secrets: identity.secrets }),
        { methods: identity.methods },
        new DataStoreJson({ notifyUpdate: async () => {} }),
        new MediationManagerPlugin(!denies, store(), store(), store()),
      ],
      overrides: {
        async handleMessage(args, context) {
          const message = await handler.handleMessage(args, context)
          handled.push(message)
          return message
        },
      },
    })
    parties.push({ identity, agent, handled })
    return identity.did
  },

  // send has an agent send the message that Veramo makes for a name, and handle what comes back.
  async send({ did, to, name, updates }) {
    const { agent } = partyOf(did)
    const message = makers[name](did, to, updates)
    // Veramo takes a grant only if it finds the request in its store.
    await agent.dataStoreSaveMessage({ message: { id: message.id, type: message.type, from: did, to } })
    const packedMessage = await agent.packDIDCommMessage({ message, packing: 'authcrypt' })
    await agent.sendDIDCommMessage({ messageId: message.id, packedMessage, recipientDidUrl: to })
    return message.id
  },

  // handled gives the messages that an agent has taken, in the order in which it finished with them.
  handled(did) {
    return partyOf(did).handled.map(({ type, id, threadId, data, metaData }) => ({
      type,
      thread: threadId ?? id,
      body: data,
      marks: metaData.map((mark) => mark.type).filter((mark) => mark !== 'didCommMetaData'),
    }))
  },

  // holdings gives what an agent has stored, as a peer's mediator or as a recipient.
  async holdings({ did, peer }) {
    const { agent, identity } = partyOf(did)
    const queued = [{ column: 'type', value: ['https://didcomm.org/routing/2.0/forward/queue-message'] }]
    return {
      mediation: await agent.mediationManagerGetMediation({ requesterDid: peer }),
      recipients: await agent.mediationManagerListRecipientDids({ requesterDid: peer }),
      queued: await agent.dataStoreORMGetMessagesCount({ where: queued }),
      routes: identity.services.map(({ serviceEndpoint }) => serviceEndpoint[0].uri),
    }
  },
}

await serve(async (request) => {
  const [[name, args]] = Object.entries(request)
  return { answer: await commands[name](args) }
})
server.close()
server.closeAllConnections()
