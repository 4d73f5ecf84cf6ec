import { useEffect, useEffectEvent, useState } from "react";

export type Connection = "connecting" | "open" | "reconnecting" | "closed" | "refused";

/**
 * Holds one topic's stream while the component is mounted, and calls the handler of each event's name with its data.
 * Unnamed events are "message". Handlers may change on every render without reopening the stream.
 */
export function useTopic(url: string, handlers: Record<string, (data: string) => void>): Connection {
  const [connection, setConnection] = useState<Connection>("connecting");
  const handle = useEffectEvent((event: MessageEvent<string>) => handlers[event.type]?.(event.data));

  // No event name holds a comma.
  const names = Object.keys(handlers).sort().join(",");

  useEffect(() => {
    const source = new EventSource(url);
    for (const name of names.split(",")) {
      source.addEventListener(name, (event) => handle(event));
    }

    source.addEventListener("topics.open", () => setConnection("open"));
    source.addEventListener("topics.closed", () => {
      source.close();
      setConnection("closed");
    });

    // The browser reconnects and resumes by itself, unless the hub refused the request.
    source.onerror = () => setConnection(source.readyState === EventSource.CLOSED ? "refused" : "reconnecting");

    return () => {
      source.close();
      setConnection("connecting");
    };
  }, [url, names]);

  return connection;
}
