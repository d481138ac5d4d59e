import * as core from '@credo-ts/core'
import * as didcomm from '@credo-ts/didcomm'
import { EventEmitter } from 'node:events'
import { cardFormat, SodiumKeys, Storage } from './credo-substitutes.js'

function loopbackFetch(url, options) {
  if (new URL(url).hostname !== '127.0.0.1') throw new Error(`not loopback: ${url}`)
  return fetch(url, { ...options, redirect: 'error' })
}

// startAgent returns a Credo agent that accepts connections by itself, and nothing else.
// It posts only to loopback, and resolves only DIDs that need no network.
export async function startAgent({ endpoint, onChange, onError }) {
  const logger = new core.ConsoleLogger(core.LogLevel.off)
  logger.error = (text, details) => onError(`${text}: ${details?.error?.message ?? ''}`)
  const credentialFormats = [cardFormat(didcomm.DidCommCredentialFormatSpec)]
  const proofFormats = [cardFormat(didcomm.DidCommProofFormatSpec)]
  const agent = new core.Agent({
    config: { logger, allowInsecureHttpUrls: true, autoUpdateStorageOnStartup: true },
    dependencies: { FileSystem: class {}, EventEmitterClass: EventEmitter, fetch: loopbackFetch, WebSocketClass: class {} },
    modules: {
      storage: { register: (manager) => manager.registerInstance(core.InjectionSymbols.StorageService, new Storage(onChange)) },
      cache: new core.CacheModule({ cache: new core.InMemoryLruCache({ limit: 500 }) }),
      kms: new core.Kms.KeyManagementModule({ backends: [new SodiumKeys()] }),
      dids: new core.DidsModule({ resolvers: [new core.KeyDidResolver(), new core.PeerDidResolver()] }),
      didcomm: new didcomm.DidCommModule({
        endpoints: [endpoint],
        transports: { outbound: [new didcomm.DidCommHttpOutboundTransport()] },
        mediator: false,
        mediationRecipient: false,
        messagePickup: false,
        connections: { autoAcceptConnections: true },
        credentials: { credentialProtocols: [new didcomm.DidCommCredentialV2Protocol({ credentialFormats })] },
        proofs: { proofProtocols: [new didcomm.DidCommProofV2Protocol({ proofFormats })] },
      }),
    },
  })
  await agent.initialize()
  return agent
}
