// Builds messages with Credo's classes and answers with their plaintext.
// Request: {class, options, thread}: the arguments of the constructor and of setThread.
import { MessageValidator } from '@credo-ts/core'
import * as credo from '@credo-ts/didcomm'
import { serve } from './stdio.js'

await serve((request) => {
  const message = new credo[request.class](request.options)
  message.setThread(request.thread)
  MessageValidator.validateSync(message)
  return { plaintext: message.toJSON() }
})
