import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { connect } from "topics-client";
import { Notifications } from "./Notifications";
import { Online } from "./Online";
import { SendForm } from "./SendForm";

const session = await fetch("/session");
const { hubUrl, user }: { hubUrl: string; user?: string } = await session.json();

// The client calls this whenever it needs a new token, and tries again if it throws.
async function fetchToken() {
  const reply = await fetch(`/token/${user}`, { signal: AbortSignal.timeout(10_000) });

  // The user has signed out in another tab.
  if (reply.status === 401) location.reload();
  if (!reply.ok) throw new Error(await reply.text());
  return reply.text();
}

// Every component and every tab of this user shares one connection.
const hub = connect(hubUrl, { token: fetchToken });

function App() {
  if (!user) {
    return (
      <form method="post" action="/sign-in">
        <input name="user" aria-label="Name" placeholder="Any name, in small letters" pattern="[a-z0-9]{1,20}" required />
        <button>Sign in</button>
      </form>
    );
  }

  return (
    <>
      <form method="post" action="/sign-out">
        <span>Signed in as <strong>{user}</strong></span>
        <button>Sign out</button>
      </form>
      <Online hub={hub} />
      <SendForm />
      <Notifications hub={hub} user={user} />
    </>
  );
}

createRoot(document.querySelector("main")!).render(<StrictMode><App /></StrictMode>);
