import { json } from 'node:stream/consumers'

// serve reads a JSON array of requests from standard input and writes an array
// of answers. A request that throws is answered with {rejected: reason}, so that
// a peer's refusal can be told from a script that could not run.
export async function serve(handle) {
  const answers = []
  for (const request of await json(process.stdin)) {
    try {
      answers.push(await handle(request))
    } catch (error) {
      answers.push({ rejected: String(error) })
    }
  }
  process.stdout.write(JSON.stringify(answers))
}
