import { useActionState } from "react";

/** Returns what to tell the user. */
async function send(_: string, form: FormData): Promise<string> {
  const to = String(form.get("to"));
  const body = new URLSearchParams({ to, text: String(form.get("text")) });
  try {
    const reply = await fetch("/notifications", { method: "POST", body, signal: AbortSignal.timeout(60_000) });
    return reply.ok ? `Sent to ${to}.` : await reply.text();
  } catch {
    return "The server did not answer.";
  }
}

export function SendForm() {
  const [outcome, action, sending] = useActionState(send, "");

  return (
    <section>
      <h2>Notify someone</h2>
      <form action={action}>
        <input name="to" aria-label="To" placeholder="To" pattern="[a-z0-9]{1,20}" required />
        <input name="text" aria-label="Text" placeholder="Text" maxLength={200} required />
        <button disabled={sending}>Send</button>
      </form>
      <output>{sending ? "Sending…" : outcome}</output>
    </section>
  );
}
