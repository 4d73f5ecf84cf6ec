import type { Hub } from "topics-client";
import { usePresence } from "topics-client/react";

/** Lists who is online. This user is among them while it is mounted. */
export function Online({ hub }: { hub: Hub }) {
  const { members, status, error } = usePresence(hub, "online");

  return (
    <section id="online">
      <h2>Online</h2>
      {status === "failed" && <p role="alert">{error?.message}</p>}
      <ul>{members.map(({ user }) => <li key={user}>{user}</li>)}</ul>
    </section>
  );
}
