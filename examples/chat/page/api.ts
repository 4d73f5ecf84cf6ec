const PATIENCE = 30_000;

/** Calls this app's own server, and throws what it says if it refuses. With a body, the call is a POST. */
export async function call(path: string, body?: object): Promise<Response> {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const reply = await fetch(path, { ...post, signal: AbortSignal.timeout(PATIENCE) });
  if (!reply.ok) throw new Error(await reply.text());
  return reply;
}
