// Parses and validates messages as a Credo agent does on receipt, and says what it saw.
// Request: {class, message}, where class is a name that @credo-ts/didcomm exports.
import { JsonTransformer } from '@credo-ts/core'
import * as credo from '@credo-ts/didcomm'
import { serve } from './stdio.js'

await serve((request) => {
  const message = JsonTransformer.fromJSON(request.message, credo[request.class], { validate: true })
  // These are the properties that Credo's handlers read, not the names on the wire.
  return {
    threadId: message.threadId,
    parentThreadId: message.thread?.parentThreadId,
    senderOrder: message.thread?.senderOrder,
    receivedOrders: message.thread?.receivedOrders,
    outTime: message.timing?.outTime,
    expiresTime: message.timing?.expiresTime,
    description: message.description,
    problemItems: message.problemItems,
    whoRetries: message.whoRetries,
    fixHint: message.fixHint,
    impact: message.impact,
    where: message.where,
    noticedTime: message.noticedTime,
    trackingUri: message.trackingUri,
    escalationUri: message.escalationUri,
  }
})
