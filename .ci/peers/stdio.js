import { createInterface } from 'node:readline'

// serve reads JSON requests from standard input, one to a line, and writes an answer
// to each. A request that throws is answered with {rejected: reason}, so that a
// peer's refusal can be told from a script that could not run.
export async function serve(handle) {
  for await (const line of createInterface({ input: process.stdin })) {
    const request = JSON.parse(line)
    let answer
    try {
      answer = await handle(request)
    } catch (error) {
      answer = { rejected: String(error) }
    }
    process.stdout.write(`${JSON.stringify(answer)}\n`)
  }
}
