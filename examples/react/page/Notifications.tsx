import type { Hub, TopicEvent } from "topics-client";
import { useTopic } from "topics-client/react";

const SHOWN = 20;
const STATUS_TEXT = { connecting: "Connecting…", open: "Live", failed: "Not connected" };

export function Notifications({ hub, user }: { hub: Hub; user: string }) {
  // `last` also brings what was sent before a reload, or while the user was away.
  const { events, status, error, gap } = useTopic(hub, `users/${user}`, { last: SHOWN, keep: SHOWN });

  return (
    <section id="notifications">
      <h2>Your notifications <small role="status">{STATUS_TEXT[status]}</small></h2>
      {status === "failed" && <p role="alert">{error?.message}</p>}
      {gap && <p role="alert">Some notifications may be missing.</p>}
      {status === "open" && events.length === 0 && <p>None yet.</p>}
      <ul>{events.toReversed().map((event) => <Notification key={event.id} event={event} />)}</ul>
    </section>
  );
}

function Notification({ event }: { event: TopicEvent }) {
  const { from, text } = JSON.parse(event.data);
  return (
    <li>
      <span><strong>{from}:</strong> {text}</span>
      <time dateTime={event.time}>{new Date(event.time).toLocaleTimeString()}</time>
    </li>
  );
}
