// Packs DIDComm v2 messages with didcomm-node and unpacks them as their recipient.
// Request: {from, to, message}.
import { Message } from 'didcomm-node'
import { resolver, secretsOf } from './keys.js'
import { serve } from './stdio.js'

await serve(async ({ from, to, message }) => {
  const [envelope] = await new Message(message).pack_encrypted(to, from, null, resolver, secretsOf(from), {
    forward: false,
  })
  const [unpacked, metadata] = await Message.unpack(envelope, resolver, secretsOf(to), {})
  const authentic = metadata.encrypted && metadata.authenticated
  return {
    plaintext: unpacked.as_value(),
    sender: authentic ? metadata.encrypted_from_kid.split('#')[0] : '',
  }
})
